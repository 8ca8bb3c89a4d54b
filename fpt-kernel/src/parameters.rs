//! A TFHE parameter set as the noise model needs it, and the sets that FPT knows by name.

use crate::shape::Decomposition;
use crate::{Error, Shape};

/// Which comes first in a job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    /// Ciphertexts are short between jobs.
    BootstrapFirst,
    /// Ciphertexts are long between jobs.
    KeySwitchFirst,
    /// Both secrets are one, with n = kN, so there is no key switch.
    BootstrapAlone,
}

/// What the ciphertexts of a set hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    /// Bits at ±1/8, for TFHE-rs's gates.
    Boolean,
    /// Small integers under a padding bit.
    Shortint {
        /// The message modulus times the carry modulus.
        modulus: u64,
        /// The largest 2-norm of a combination that is bootstrapped.
        norm: u64,
    },
}

/// A parameter set. Noise is a standard deviation, with the torus one unit long.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    /// The dimensions.
    pub shape: Shape,
    /// Bits in a word of the bootstrapping key: 32 or 64.
    pub word_bits: u32,
    /// Bits in a word of the key switching key.
    pub key_switch_bits: u32,
    /// The noise of the key switching key.
    pub lwe_noise: f64,
    /// The noise of the bootstrapping key.
    pub glwe_noise: f64,
    /// Which comes first in a job.
    pub order: Order,
    /// Whether the modulus switch takes off the mean of its error.
    pub centred: bool,
    /// What ciphertexts hold.
    pub encoding: Encoding,
    /// log2 of the failure probability that the set states.
    pub log2_failure: f64,
}

const fn boolean(
    shape: Shape,
    lwe_noise: f64,
    glwe_noise: f64,
    order: Order,
    log2_failure: f64,
) -> Parameters {
    Parameters {
        shape,
        word_bits: 32,
        key_switch_bits: 32,
        lwe_noise,
        glwe_noise,
        order,
        centred: false,
        encoding: Encoding::Boolean,
        log2_failure,
    }
}

impl Parameters {
    /// The paper's Set I.
    pub const PAPER_1: Self = boolean(
        Shape::new(586, 2, 512, (8, 2), (2, 5)),
        8.976e-5,
        2.989e-8,
        Order::BootstrapFirst,
        -25.0,
    );
    /// The paper's Set II.
    pub const PAPER_2: Self = boolean(
        Shape::new(500, 1, 1024, (10, 2), (2, 8)),
        2.44e-5,
        7.18e-9,
        Order::BootstrapFirst,
        -25.0,
    );
    /// A set with no security, whose kernel is small enough to emulate.
    pub const TOY: Self = boolean(
        Shape::new(5, 1, 64, (8, 2), (3, 4)),
        1e-5,
        1e-8,
        Order::BootstrapFirst,
        -40.0,
    );
    /// TFHE-rs's default boolean set.
    pub const DEFAULT: Self = boolean(
        Shape::new(805, 3, 512, (10, 2), (3, 5)),
        5.861_589_664_267e-6,
        9.315_272_083_503e-10,
        Order::BootstrapFirst,
        -64.344,
    );
    /// TFHE-rs's default shortint set, with two message bits and two carry bits.
    pub const SHORTINT_2_2: Self = Self {
        shape: Shape::new(918, 1, 2048, (23, 1), (4, 4)),
        word_bits: 64,
        key_switch_bits: 64,
        // Uniform on ±2^45 and ±2^17 of 2^64.
        lwe_noise: 1.101_208_246_592_8e-6,
        glwe_noise: 4.102_320_397_678e-15,
        order: Order::KeySwitchFirst,
        centred: true,
        encoding: Encoding::Shortint {
            modulus: 16,
            norm: 5,
        },
        log2_failure: -129.581,
    };

    /// The paper's sets, TFHE-rs's boolean sets and its default shortint set.
    pub const NAMED: [(&str, Self); 8] = [
        ("paper-1", Self::PAPER_1),
        ("paper-2", Self::PAPER_2),
        ("default", Self::DEFAULT),
        (
            "default-ks-pbs",
            boolean(
                Shape::new(739, 3, 512, (10, 2), (3, 4)),
                1.830_452_073_351e-5,
                9.315_272_083_503e-10,
                Order::KeySwitchFirst,
                -64.017,
            ),
        ),
        (
            "error-prob-2-pow-minus-165",
            boolean(
                Shape::new(837, 2, 1024, (10, 2), (3, 5)),
                3.374_714_376_693e-6,
                9.313_225_746_198e-10,
                Order::BootstrapFirst,
                -165.434,
            ),
        ),
        (
            "error-prob-2-pow-minus-165-ks-pbs",
            boolean(
                Shape::new(770, 2, 1024, (10, 2), (3, 5)),
                1.072_193_169_648e-5,
                9.313_225_746_198e-10,
                Order::KeySwitchFirst,
                -166.826,
            ),
        ),
        // TFHE-rs states no probability for this set, so it is held to 2^-64 like the default.
        (
            "tfhe-lib",
            boolean(
                Shape::new(630, 1, 1024, (7, 3), (2, 8)),
                3.051_757_812_5e-5,
                2.980_232_238_77e-8,
                Order::BootstrapFirst,
                -64.0,
            ),
        ),
        ("shortint-2-2", Self::SHORTINT_2_2),
    ];

    /// The set of this name: one of [`Self::NAMED`] or `toy`, perhaps followed by `-no-ks`.
    pub fn named(name: &str) -> Option<Self> {
        if let Some(name) = name.strip_suffix("-no-ks") {
            return Self::named(name).map(Self::without_key_switch);
        }
        let mut sets = Self::NAMED.into_iter().chain([("toy", Self::TOY)]);
        sets.find(|set| set.0 == name).map(|set| set.1)
    }

    /// The same bootstrap with the GLWE secret as the only one.
    pub const fn without_key_switch(mut self) -> Self {
        self.shape.lwe_dimension = self.shape.extracted_dimension();
        self.shape.key_switch = Decomposition::IDENTITY;
        self.lwe_noise = self.glwe_noise;
        self.order = Order::BootstrapAlone;
        self
    }

    /// Refuses a set that the noise model cannot describe.
    pub fn check(&self) -> Result<(), Error> {
        self.shape.check()?;
        let refuse = |reason: String| Err(Error::Shape(reason));
        for (name, bits, kept) in [
            ("bootstrap", self.word_bits, self.shape.bootstrap.bits()),
            (
                "key switch",
                self.key_switch_bits,
                self.shape.key_switch.bits(),
            ),
        ] {
            if !(kept..=64).contains(&bits) {
                return refuse(format!(
                    "the {name}'s digits take {kept} bits of a word of {bits}"
                ));
            }
        }
        for noise in [self.lwe_noise, self.glwe_noise] {
            if !(0.0..1.0).contains(&noise) {
                return refuse(format!(
                    "a noise of {noise} is not a standard deviation from 0 to 1"
                ));
            }
        }
        if !(-1000.0..0.0).contains(&self.log2_failure) {
            return refuse(format!(
                "a failure probability of 2^{} is not from 2^-1000 to 1",
                self.log2_failure
            ));
        }
        Ok(())
    }
}

impl From<fpt_core::KeyShape> for Shape {
    fn from(shape: fpt_core::KeyShape) -> Self {
        let pair = |gadget: fpt_core::Decomposition| (gadget.digit_bits(), gadget.levels);
        Self::new(
            shape.lwe_dimension,
            shape.glwe_dimension,
            shape.polynomial_size,
            pair(shape.bootstrap),
            pair(shape.key_switch),
        )
    }
}

impl From<&fpt_core::Parameters> for Parameters {
    fn from(set: &fpt_core::Parameters) -> Self {
        Self {
            shape: set.shape.into(),
            word_bits: set.word_bits,
            key_switch_bits: set.key_switch_bits,
            lwe_noise: set.lwe_noise,
            glwe_noise: set.glwe_noise,
            order: match set.shape.order() {
                fpt_core::KeySwitch::Before => Order::KeySwitchFirst,
                fpt_core::KeySwitch::After => Order::BootstrapFirst,
                _ => Order::BootstrapAlone,
            },
            centred: set.centred,
            encoding: match set.shape.encoding {
                fpt_core::Encoding::Shortint {
                    values,
                    max_noise_level,
                    ..
                } => Encoding::Shortint {
                    modulus: values,
                    // Even under a bound of 0, one result must decrypt.
                    norm: max_noise_level.max(1),
                },
                _ => Encoding::Boolean,
            },
            log2_failure: set.log2_failure,
        }
    }
}

impl From<&Parameters> for fpt_core::Parameters {
    fn from(set: &Parameters) -> Self {
        let pair = |gadget: Decomposition| (gadget.base_log as usize, gadget.levels);
        let shape = set.shape;
        let shape = fpt_core::KeyShape::new(
            shape.lwe_dimension,
            shape.glwe_dimension,
            shape.polynomial_size,
            pair(shape.bootstrap),
            pair(shape.key_switch),
        );
        Self {
            shape: shape.with_order(match set.order {
                Order::KeySwitchFirst => fpt_core::KeySwitch::Before,
                Order::BootstrapFirst => fpt_core::KeySwitch::After,
                Order::BootstrapAlone => fpt_core::KeySwitch::Omitted,
            }),
            word_bits: set.word_bits,
            key_switch_bits: set.key_switch_bits,
            lwe_noise: set.lwe_noise,
            glwe_noise: set.glwe_noise,
            centred: set.centred,
            log2_failure: set.log2_failure,
        }
    }
}
