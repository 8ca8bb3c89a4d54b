//! A key's two LWE secrets in the open, and the phases that they reveal.

/// A binary LWE secret.
#[derive(Clone)]
pub(super) struct Secret(Vec<bool>);

#[derive(Clone)]
pub(super) struct Secrets {
    /// Of dimension n.
    pub(super) small: Secret,
    /// Of dimension kN.
    pub(super) large: Secret,
}

impl Secret {
    pub(super) fn new<Word: Copy + Into<u64>>(bits: &[Word]) -> Self {
        Self(bits.iter().map(|&bit| bit.into() == 1).collect())
    }

    /// The body less the masked secret, modulo 2^64 and so modulo any smaller power of two.
    pub(super) fn phase<Word: Copy + Into<u64>>(&self, lwe: &[Word]) -> u64 {
        let body = lwe[self.0.len()].into();
        let chosen = lwe.iter().zip(&self.0).filter(|&(_, &bit)| bit);
        chosen.fold(body, |phase, (&word, _)| phase.wrapping_sub(word.into()))
    }

    /// The phase of a ciphertext after its modulus switch, for a key with groups of `grouping` bits.
    pub(super) fn switched_phase(&self, rotations: &[u32], grouping: usize) -> u64 {
        if grouping == 1 {
            return self.phase(rotations);
        }
        let (&body, rotations) = rotations.split_last().expect("a ciphertext has a body");
        let groups = self.0.chunks(grouping).zip(rotations.chunks(1 << grouping));
        groups.fold(body.into(), |phase: u64, (bits, rotations)| {
            let subset = bits
                .iter()
                .fold(0, |high, &bit| 2 * high + usize::from(bit));
            phase.wrapping_sub(rotations[subset].into())
        })
    }

    /// How far the phase of `lwe` is from `expected`, as a fraction of the torus in [−½, ½).
    pub(super) fn error(&self, lwe: &[u64], expected: u64) -> f64 {
        self.phase(lwe).wrapping_sub(expected).cast_signed() as f64 / 2f64.powi(64)
    }
}

pub(super) fn root_mean_square(errors: &[f64]) -> f64 {
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    (squares / errors.len() as f64).sqrt()
}
