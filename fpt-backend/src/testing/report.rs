//! What the suite found: an outcome for each check of each key, and the noise that it measured.

use std::fmt;

/// One of the suite's checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// The device loads the key.
    Load,
    /// Packed gates or lookups decrypt rightly.
    FrontEnd,
    /// Mixed jobs of every kind give the right phases, under the key's own modulus switch.
    Jobs,
    /// The same jobs give the same bits alone, and in runs of one kind.
    Grouping,
    /// A fixed-point device gives the bits of `model`.
    Model,
    /// Rotations and key switches have no more noise than the device reports. The measured σ may be
    /// 1.5 times the reported one, or up to 1.3 times that for a key that is also noisy on `cpu`.
    Noise,
    /// A graph gives the right phases, on encrypted and clear inputs.
    Graph,
    /// It does so with one ciphertext as every input, and refreshes the repeats that this makes.
    Repeats,
    /// The mixed jobs give the same bits while several threads work on every key at once.
    Threads,
    /// They give the same bits on a second copy of the key, once the first is dropped.
    Reload,
}

/// How a check ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It holds.
    Passed,
    /// It does not apply, for this reason.
    Skipped(String),
    /// It does not hold, in this way.
    Failed(String),
}

/// The outcome of one check on one key.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The key's place among the suite's keys, from 0.
    pub key: usize,
    /// What was checked.
    pub check: Check,
    /// How that ended.
    pub outcome: Outcome,
}

/// The σ of one step on one key, each as a fraction of the torus.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NoiseFigures {
    /// The key's place among the suite's keys, from 0.
    pub key: usize,
    /// `rotation` or `key switch`.
    pub step: &'static str,
    /// Measured on the device.
    pub measured: f64,
    /// What the device reports.
    pub reported: f64,
    /// Measured on `cpu`, with the same key and inputs.
    pub on_cpu: f64,
}

/// All that a [`Suite`](super::Suite) found. It prints as a table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Report {
    /// In the order of the keys.
    pub findings: Vec<Finding>,
    /// For each key whose noise the device reports.
    pub noise: Vec<NoiseFigures>,
}

impl Report {
    /// The checks that failed.
    pub fn failures(&self) -> impl Iterator<Item = &Finding> {
        let findings = self.findings.iter();
        findings.filter(|finding| matches!(finding.outcome, Outcome::Failed(_)))
    }

    /// Whether no check failed, and not all were skipped.
    pub fn passed(&self) -> bool {
        let mut outcomes = self.findings.iter().map(|finding| &finding.outcome);
        self.failures().next().is_none() && outcomes.any(|outcome| *outcome == Outcome::Passed)
    }

    /// For a test.
    ///
    /// # Panics
    /// With the whole report, unless it has [passed](Self::passed).
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.passed(), "the device did not pass the suite:\n{self}");
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for finding in &self.findings {
            let check = format!("{:?}", finding.check);
            write!(f, "key {:<3} {check:<10} ", finding.key)?;
            match &finding.outcome {
                Outcome::Passed => writeln!(f, "passed"),
                Outcome::Skipped(reason) => writeln!(f, "skipped: {reason}"),
                Outcome::Failed(reason) => writeln!(f, "FAILED: {reason}"),
            }?;
        }
        for figures in &self.noise {
            writeln!(
                f,
                "key {:<3} {:<10} σ = {:.3e}, reported {:.3e}, on cpu {:.3e}",
                figures.key, figures.step, figures.measured, figures.reported, figures.on_cpu
            )?;
        }
        Ok(())
    }
}
