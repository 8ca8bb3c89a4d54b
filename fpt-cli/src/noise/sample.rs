//! What the secret key shows of one result.

/// One decrypted result.
pub struct Sample {
    /// How far its phase is from its message's, as a fraction of the torus.
    pub error: f64,
    pub wrong: bool,
}

/// A torus value in [−½, ½).
pub fn real(torus: u64) -> f64 {
    torus as i64 as f64 / 2f64.powi(64)
}
