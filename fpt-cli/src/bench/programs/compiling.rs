//! Compiles a program, and measures what that takes and gives.

use super::closures::{Closure, Numbers};
use crate::failure::Failure;
use crate::race::timed;
use fpt_backend::compile::{Compiled, Cost, Form};
use rand::Rng;
use serde::Serialize;
use std::fmt;
use tfhe::{ServerKey, integer};

pub type Program = Compiled<Numbers, Numbers>;

pub fn compile(key: &ServerKey, closure: Closure) -> Result<Program, Failure> {
    let integer: &integer::ServerKey = key.as_ref();
    let zero = integer.create_trivial_zero_radix(blocks(key, closure));
    Ok(fpt_backend::compile(
        key,
        &vec![zero; closure.inputs],
        closure.call,
    )?)
}

/// The blocks in each of the closure's numbers.
pub fn blocks(key: &ServerKey, closure: Closure) -> usize {
    let modulus = AsRef::<integer::ServerKey>::as_ref(key).message_modulus();
    closure.bits.div_ceil(modulus.0.ilog2()) as usize
}

/// Random inputs, and what the program gives for each in the clear.
pub struct Cases {
    pub inputs: Vec<Vec<u128>>,
    pub expected: Vec<Vec<u128>>,
}

impl Cases {
    pub fn draw(
        program: &Program,
        closure: Closure,
        count: usize,
        rng: &mut impl Rng,
    ) -> Result<Self, Failure> {
        let mut instance =
            || Vec::from_iter((0..closure.inputs).map(|_| rng.gen_range(0..1u128 << closure.bits)));
        let inputs = Vec::from_iter((0..count).map(|_| instance()));
        let expected = inputs.iter().map(|input| program.run_in_clear(input));
        let expected = expected.collect::<Result<_, _>>()?;
        Ok(Self { inputs, expected })
    }
}

#[derive(Serialize)]
pub struct Compilation {
    program: &'static str,
    narrow: Costs,
    wide: Costs,
    seconds: f64,
    /// The process's peak, beyond what it held before. Only Linux tells.
    peak_megabytes: Option<f64>,
}

#[derive(Serialize)]
struct Costs {
    #[serde(flatten)]
    compiled: Cost,
    stock: Cost,
}

impl Compilation {
    pub const HEADING: &str =
        "\nbootstraps/depth      narrow     stock's        wide     stock's  seconds      MB";

    pub fn measure(key: &ServerKey, closure: Closure) -> Result<Self, Failure> {
        let before = reset_peak().and_then(|()| resident_megabytes("VmRSS"));
        let (program, seconds) = timed(|| compile(key, closure));
        let peak = resident_megabytes("VmHWM").zip(before);
        let program = program?;
        let costs = |form| Costs {
            compiled: program.cost(form),
            stock: program.stock_cost(form),
        };
        Ok(Self {
            program: closure.name,
            narrow: costs(Form::Narrow),
            wide: costs(Form::Wide),
            seconds,
            peak_megabytes: peak.map(|(peak, before)| (peak - before).max(0.0)),
        })
    }
}

/// Makes Linux forget this process's peak so far, which is that of making the keys.
fn reset_peak() -> Option<()> {
    std::fs::write("/proc/self/clear_refs", "5").ok()
}

fn resident_megabytes(field: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with(field))?;
    let kibibytes: f64 = line.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

impl fmt::Display for Compilation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:<16}", self.program)?;
        for cost in [
            self.narrow.compiled,
            self.narrow.stock,
            self.wide.compiled,
            self.wide.stock,
        ] {
            write!(f, "{:>12}", format!("{}/{}", cost.bootstraps, cost.depth))?;
        }
        let peak = self
            .peak_megabytes
            .map_or("-".into(), |peak| format!("{peak:.0}"));
        write!(f, "{:>9.2}{peak:>8}", self.seconds)
    }
}
