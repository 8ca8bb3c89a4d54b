//! The dimensions of a server key, and what its ciphertexts mean.

/// A gadget decomposition: `levels` signed digits of `base_log` bits, from the top of a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Decomposition {
    /// Bits in a digit.
    pub base_log: usize,
    /// Digits in a word.
    pub levels: usize,
}

#[doc(hidden)]
impl Decomposition {
    /// That of the key switching key that changes nothing, which stands in a key that needs none.
    /// Stock rounds each mask to these bits, and fewer would bias the next modulus switch by its
    /// ties. Wider digits would add noise under a real key switching key of this shape.
    pub const IDENTITY: Self = Self::new(10, 2);

    /// `levels` digits of `base_log` bits.
    #[inline]
    pub const fn new(base_log: usize, levels: usize) -> Self {
        Self { base_log, levels }
    }

    /// `base_log`, as the width of a word.
    #[inline]
    pub const fn digit_bits(self) -> u32 {
        self.base_log as u32
    }

    /// The top bits of a torus value that the digits keep.
    #[inline]
    pub const fn bits(self) -> u32 {
        (self.base_log * self.levels) as u32
    }

    /// The key switch's digits of a torus value, least significant first.
    ///
    /// The value is read as signed and rounded, with ties to odd. Digits lie in [−B/2, B/2]: a
    /// digit of B/2 turns negative if the top bit of the next is set. They average zero, as
    /// TFHE-rs's do, so the key's noise leaves no bias.
    #[inline]
    pub fn balanced_digits(self, value: u64) -> impl Iterator<Item = i64> {
        let base = 1i64 << self.base_log;
        let dropped = 64 - self.bits();
        let is_even = !(value >> dropped) & 1;
        let almost_half = (1 << (dropped - 1)) - 1 + is_even;
        let mut rest = ((i128::from(value as i64) + i128::from(almost_half)) >> dropped) as i64;
        (0..self.levels).map(move |_| {
            let digit = rest & (base - 1);
            rest >>= self.base_log;
            let carry = digit > base / 2 || (digit == base / 2 && rest & (base / 2) != 0);
            rest += i64::from(carry);
            if carry { digit - base } else { digit }
        })
    }
}

/// Where a bootstrap's key switch stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeySwitch {
    /// First: dimension kN in and out.
    Before,
    /// Last, on each output: dimension n in and out.
    After,
    /// Left out: dimension n in, and kN out.
    Omitted,
}

/// How messages stand on the torus, which decides how much noise a ciphertext can bear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// ±1/8, in 32-bit words.
    Boolean,
    /// Multiples of 1 / (2 · `values`), in 64-bit words.
    #[non_exhaustive]
    Shortint {
        /// The message modulus times the carry modulus.
        values: u64,
        /// The most that a bootstrap's σ is multiplied by before the next bootstrap.
        max_noise_level: u64,
    },
}

#[doc(hidden)]
impl Encoding {
    /// An [`Encoding::Shortint`].
    pub const fn shortint(values: u64, max_noise_level: u64) -> Self {
        Self::Shortint {
            values,
            max_noise_level,
        }
    }

    /// The bits in a word of a ciphertext.
    pub const fn word_bits(self) -> u32 {
        match self {
            Self::Boolean => 32,
            Self::Shortint { .. } => 64,
        }
    }
}

/// The dimensions of a server key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct KeyShape {
    /// n, the dimension of the ciphertexts that a blind rotation takes.
    pub lwe_dimension: usize,
    /// k, the mask polynomials of a GLWE ciphertext.
    pub glwe_dimension: usize,
    /// N, the coefficients of a polynomial.
    pub polynomial_size: usize,
    /// The decomposition of the blind rotation.
    pub bootstrap: Decomposition,
    /// The decomposition of the key switch.
    pub key_switch: Decomposition,
    /// Whether users' ciphertexts have dimension kN, and so are key switched before a bootstrap.
    pub switches_first: bool,
    /// False if n = kN and the key switching key changes nothing. No job then has a key switch.
    pub has_key_switch: bool,
    /// What the ciphertexts mean.
    pub encoding: Encoding,
    /// The bits of the secret that one step of the blind rotation takes: 1 for a classic key, and
    /// 2, 3 or 4 for a [multi-bit](crate::device::KeyKind::MultiBit) one. It divides n.
    pub grouping: usize,
}

impl KeyShape {
    /// The GGSW ciphertexts in the bootstrapping key: n for a classic key, and 2^g for each group
    /// of g bits in a multi-bit one.
    #[inline]
    pub const fn ggsw_count(&self) -> usize {
        self.groups().saturating_mul(self.ggsws_per_group())
    }

    /// The place of the key switch that keeps users' ciphertexts under their own key.
    pub const fn order(&self) -> KeySwitch {
        match (self.has_key_switch, self.switches_first) {
            (false, _) => KeySwitch::Omitted,
            (true, true) => KeySwitch::Before,
            (true, false) => KeySwitch::After,
        }
    }
}

#[doc(hidden)]
impl KeyShape {
    /// A boolean shape whose key switch comes last. A decomposition is (base log, levels).
    pub const fn new(
        lwe_dimension: usize,
        glwe_dimension: usize,
        polynomial_size: usize,
        bootstrap: (usize, usize),
        key_switch: (usize, usize),
    ) -> Self {
        Self {
            lwe_dimension,
            glwe_dimension,
            polynomial_size,
            bootstrap: Decomposition::new(bootstrap.0, bootstrap.1),
            key_switch: Decomposition::new(key_switch.0, key_switch.1),
            switches_first: false,
            has_key_switch: true,
            encoding: Encoding::Boolean,
            grouping: 1,
        }
    }

    /// The same shape with groups of this many bits.
    #[must_use]
    pub const fn with_grouping(mut self, grouping: usize) -> Self {
        self.grouping = grouping;
        self
    }

    /// Whether a step of the blind rotation takes several bits of the secret.
    #[inline]
    pub const fn is_multi_bit(&self) -> bool {
        self.grouping > 1
    }

    /// n / g: the steps of a blind rotation, each of which is one external product.
    #[inline]
    pub const fn groups(&self) -> usize {
        self.lwe_dimension / self.grouping
    }

    /// The GGSW ciphertexts that one step reads: 2^g, or one if the key is classic.
    #[inline]
    pub const fn ggsws_per_group(&self) -> usize {
        if self.is_multi_bit() {
            1 << self.grouping
        } else {
            1
        }
    }

    /// Refuses a grouping that no key has. The methods that count groups rely on it.
    pub fn check_grouping(&self) -> Result<(), OutOfRange> {
        let (n, grouping) = (self.lwe_dimension, self.grouping);
        let reason = if !(1..=4).contains(&grouping) {
            format!("its grouping factor is {grouping}, and a multi-bit key needs 2, 3 or 4")
        } else if !n.is_multiple_of(grouping) {
            format!("its grouping factor of {grouping} does not divide n = {n}")
        } else if self.is_multi_bit() && self.encoding == Encoding::Boolean {
            "a boolean key cannot be multi-bit".into()
        } else {
            return Ok(());
        };
        Err(OutOfRange(reason))
    }

    /// The same shape with its key switch in this place.
    #[must_use]
    pub const fn with_order(mut self, order: KeySwitch) -> Self {
        self.switches_first = matches!(order, KeySwitch::Before);
        self.has_key_switch = !matches!(order, KeySwitch::Omitted);
        self
    }

    /// The same shape for other messages.
    #[must_use]
    pub const fn with_encoding(mut self, encoding: Encoding) -> Self {
        self.encoding = encoding;
        self
    }

    /// The shape as a datapath sees it, which is alike for every order and encoding.
    #[must_use]
    pub const fn dimensions_only(self) -> Self {
        self.with_order(KeySwitch::After)
            .with_encoding(Encoding::Boolean)
    }

    /// kN if `large`, else n.
    #[inline]
    pub const fn dimension(&self, large: bool) -> usize {
        if large {
            self.extracted_dimension()
        } else {
            self.lwe_dimension
        }
    }

    /// The dimension of users' ciphertexts.
    #[inline]
    pub const fn ciphertext_dimension(&self) -> usize {
        self.dimension(self.switches_first)
    }

    /// Refuses dimensions beyond those that the noise model and the fixed-point kernel describe.
    pub fn check(&self) -> Result<(), OutOfRange> {
        let refuse = |reason: String| Err(OutOfRange(reason));
        let size = self.polynomial_size;
        if !size.is_power_of_two() || !(8..=1 << 17).contains(&size) {
            return refuse(format!(
                "the polynomial size is {size}, not a power of two from 8 to 131072"
            ));
        }
        for (name, value, most) in [
            ("LWE", self.lwe_dimension, 1 << 15),
            ("GLWE", self.glwe_dimension, 16),
        ] {
            if !(1..=most).contains(&value) {
                return refuse(format!(
                    "the {name} dimension is {value}, not from 1 to {most}"
                ));
            }
        }
        for (name, Decomposition { base_log, levels }) in [
            ("bootstrap", self.bootstrap),
            ("key switch", self.key_switch),
        ] {
            if !(1..=56).contains(&levels.saturating_mul(base_log)) {
                return refuse(format!(
                    "the {name} keeps {levels} digits of {base_log} bits, not from 1 to 56 bits in all"
                ));
            }
        }
        self.check_grouping()
    }

    /// N/2: complex points in a transform.
    #[inline]
    pub const fn points(&self) -> usize {
        self.polynomial_size / 2
    }

    /// k + 1: polynomials in the accumulator, and columns of a GGSW ciphertext.
    #[inline]
    pub const fn columns(&self) -> usize {
        self.glwe_dimension + 1
    }

    /// (k + 1) · levels: digit polynomials in a CMUX, and rows of a GGSW ciphertext.
    #[inline]
    pub const fn rows(&self) -> usize {
        self.columns() * self.bootstrap.levels
    }

    /// k · N: the length of the long mask, which sample extraction gives.
    #[inline]
    pub const fn extracted_dimension(&self) -> usize {
        self.glwe_dimension * self.polynomial_size
    }

    /// Words in a bootstrapping key in coefficient form.
    #[inline]
    pub const fn bootstrap_key_words(&self) -> usize {
        self.ggsw_count() * self.rows() * self.columns() * self.polynomial_size
    }

    /// Words in a key switching key.
    #[inline]
    pub const fn key_switch_key_words(&self) -> usize {
        self.extracted_dimension() * self.key_switch.levels * (self.lwe_dimension + 1)
    }
}

/// Which figure of a shape or a parameter set is out of range, and what the range is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct OutOfRange(pub String);
