//! A TFHE parameter set as the noise model needs it, and the one table of the sets that FPT knows
//! by name.

use crate::error::Error;
use crate::shape::{Decomposition, Encoding, KeyShape, KeySwitch, OutOfRange};

/// The noise of a parameter set. A σ is a fraction of the torus.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// σ of an encryption under the small key, as in the key switching key.
    pub lwe_sigma: f64,
    /// σ of an encryption under the large key, as in the bootstrapping key.
    pub glwe_sigma: f64,
    /// log2 of the failure probability that the set states for one bootstrap.
    pub log2_failure: f64,
}

impl Noise {
    /// Figures for `Backend::with_noise`.
    ///
    /// # Errors
    /// [`Error::Setting`] unless each σ is from 0 to ½ and `log2_failure` is negative.
    pub fn new(lwe_sigma: f64, glwe_sigma: f64, log2_failure: f64) -> Result<Self, Error> {
        if let Some(sigma) = [lwe_sigma, glwe_sigma]
            .iter()
            .find(|s| !(0.0..0.5).contains(*s))
        {
            return Err(Error::setting(
                format_args!("σ = {sigma}"),
                "σ is a fraction of the torus, from 0 to ½",
            ));
        }
        if !(f64::MIN..0.0).contains(&log2_failure) {
            return Err(Error::setting(
                format_args!("log2_failure = {log2_failure}"),
                "it must be a negative number",
            ));
        }
        Ok(Self {
            lwe_sigma,
            glwe_sigma,
            log2_failure,
        })
    }
}

#[doc(hidden)]
impl Noise {
    /// The figures of a known set, which need no check.
    pub const fn known(lwe_sigma: f64, glwe_sigma: f64, log2_failure: f64) -> Self {
        Self {
            lwe_sigma,
            glwe_sigma,
            log2_failure,
        }
    }
}

/// A parameter set. Noise is a standard deviation, with the torus one unit long.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    /// The dimensions.
    pub shape: KeyShape,
    /// Bits in a word of the bootstrapping key: 32 or 64.
    pub word_bits: u32,
    /// Bits in a word of the key switching key.
    pub key_switch_bits: u32,
    /// The noise of the key switching key.
    pub lwe_noise: f64,
    /// The noise of the bootstrapping key.
    pub glwe_noise: f64,
    /// Whether the modulus switch takes off the mean of its error.
    pub centred: bool,
    /// log2 of the failure probability that the set states.
    pub log2_failure: f64,
}

const fn boolean(
    shape: KeyShape,
    lwe_noise: f64,
    glwe_noise: f64,
    order: KeySwitch,
    log2_failure: f64,
) -> Parameters {
    Parameters {
        shape: shape.with_order(order),
        word_bits: 32,
        key_switch_bits: 32,
        lwe_noise,
        glwe_noise,
        centred: false,
        log2_failure,
    }
}

impl Parameters {
    /// The paper's Set I.
    pub const PAPER_1: Self = boolean(
        KeyShape::new(586, 2, 512, (8, 2), (2, 5)),
        8.976e-5,
        2.989e-8,
        KeySwitch::After,
        -25.0,
    );
    /// The paper's Set II.
    pub const PAPER_2: Self = boolean(
        KeyShape::new(500, 1, 1024, (10, 2), (2, 8)),
        2.44e-5,
        7.18e-9,
        KeySwitch::After,
        -25.0,
    );
    /// A set with no security, whose kernel is small enough to emulate.
    pub const TOY: Self = boolean(
        KeyShape::new(5, 1, 64, (8, 2), (3, 4)),
        1e-5,
        1e-8,
        KeySwitch::After,
        -40.0,
    );
    /// TFHE-rs's default boolean set.
    pub const DEFAULT: Self = boolean(
        KeyShape::new(805, 3, 512, (10, 2), (3, 5)),
        5.861_589_664_267e-6,
        9.315_272_083_503e-10,
        KeySwitch::After,
        -64.344,
    );
    /// The same with the key switch first.
    pub const DEFAULT_KS_PBS: Self = boolean(
        KeyShape::new(739, 3, 512, (10, 2), (3, 4)),
        1.830_452_073_351e-5,
        9.315_272_083_503e-10,
        KeySwitch::Before,
        -64.017,
    );
    /// TFHE-rs's boolean set that fails once in 2^165.
    pub const ERROR_PROB_165: Self = boolean(
        KeyShape::new(837, 2, 1024, (10, 2), (3, 5)),
        3.374_714_376_693e-6,
        9.313_225_746_198e-10,
        KeySwitch::After,
        -165.434,
    );
    /// The same with the key switch first.
    pub const ERROR_PROB_165_KS_PBS: Self = boolean(
        KeyShape::new(770, 2, 1024, (10, 2), (3, 5)),
        1.072_193_169_648e-5,
        9.313_225_746_198e-10,
        KeySwitch::Before,
        -166.826,
    );
    /// The TFHE library's set. TFHE-rs states no probability for it, so it is held to 2^-64 like
    /// the default.
    pub const TFHE_LIB: Self = boolean(
        KeyShape::new(630, 1, 1024, (7, 3), (2, 8)),
        3.051_757_812_5e-5,
        2.980_232_238_77e-8,
        KeySwitch::After,
        -64.0,
    );
    /// TFHE-rs's default shortint set, with two message bits and two carry bits.
    pub const SHORTINT_2_2: Self = Self {
        shape: KeyShape::new(918, 1, 2048, (23, 1), (4, 4))
            .with_order(KeySwitch::Before)
            .with_encoding(Encoding::shortint(16, 5)),
        word_bits: 64,
        key_switch_bits: 64,
        // Uniform on ±2^45 and ±2^17 of 2^64.
        lwe_noise: 1.101_208_246_592_8e-6,
        glwe_noise: 4.102_320_397_678e-15,
        centred: true,
        log2_failure: -129.581,
    };

    /// The paper's sets, TFHE-rs's boolean sets and its default shortint set.
    pub const NAMED: [(&str, Self); 8] = [
        ("paper-1", Self::PAPER_1),
        ("paper-2", Self::PAPER_2),
        ("default", Self::DEFAULT),
        ("default-ks-pbs", Self::DEFAULT_KS_PBS),
        ("error-prob-2-pow-minus-165", Self::ERROR_PROB_165),
        (
            "error-prob-2-pow-minus-165-ks-pbs",
            Self::ERROR_PROB_165_KS_PBS,
        ),
        ("tfhe-lib", Self::TFHE_LIB),
        ("shortint-2-2", Self::SHORTINT_2_2),
    ];

    /// The set of this name: one of [`Self::NAMED`] or `toy`, perhaps followed by `-no-ks`.
    ///
    /// ```
    /// let set = fpt_core::Parameters::named("paper-1-no-ks").unwrap();
    /// assert_eq!(set.shape.lwe_dimension, 2 * 512);
    /// ```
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
        self.shape = self.shape.with_order(KeySwitch::Omitted);
        self
    }

    /// Refuses a set that the noise model cannot describe.
    ///
    /// # Errors
    /// If a dimension, a word size, a σ or the failure probability is out of range.
    pub fn check(&self) -> Result<(), OutOfRange> {
        self.shape.check()?;
        let refuse = |reason: String| Err(OutOfRange(reason));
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
