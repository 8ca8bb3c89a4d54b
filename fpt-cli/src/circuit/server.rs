//! The server's side, for `fpt run` and `fpt eval`: a compiled circuit on a device, cycle after
//! cycle, with a progress bar and the counts for the report.

use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::race::timed;
use fpt_backend::circuit::{Circuit, Program};
use fpt_backend::{Backend, BooleanKey};
use fpt_circuit::values::{ValueError, cycles_together};
use std::fmt;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use tfhe::boolean::ciphertext::Ciphertext;

/// How many cycles to run, and how many of them at once.
#[derive(Clone, Copy)]
pub struct Cycles {
    count: usize,
    together: usize,
}

/// What a circuit cost, over all of its cycles.
#[derive(serde::Serialize)]
pub struct Work {
    pub cycles: usize,
    /// These two are for one cycle.
    pub gates: usize,
    pub depth: usize,
    pub bootstraps: u64,
    pub slot_fill: f64,
    pub seconds: f64,
}

impl Work {
    /// What `program` would cost, but for the time.
    pub fn planned(circuit: &Circuit, program: &Program, cycles: usize) -> Self {
        Self {
            cycles,
            gates: circuit.gates(),
            depth: program.depth(),
            bootstraps: program.bootstraps() as u64 * cycles as u64,
            slot_fill: program.slot_fill(),
            seconds: 0.0,
        }
    }
}

impl fmt::Display for Work {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Gates {}, depth {}", self.gates, self.depth)?;
        if self.cycles > 1 {
            write!(f, ", cycles {}", self.cycles)?;
        }
        let Self {
            bootstraps,
            seconds,
            ..
        } = self;
        let fill = 100.0 * self.slot_fill;
        write!(
            f,
            ", bootstraps {bootstraps}, slots filled {fill:.0}%, {seconds:.3} s"
        )
    }
}

pub struct Server {
    pub backend: Backend,
    pub key: BooleanKey,
    pub program: Program,
}

impl Server {
    pub fn new(
        backend: Backend,
        key: BooleanKey,
        circuit: &Circuit,
        optimize: bool,
    ) -> Result<Self, Failure> {
        let program = match optimize {
            true => key.compile(circuit)?,
            false => Program::gate_by_gate(circuit)?,
        };
        Ok(Self {
            backend,
            key,
            program,
        })
    }

    /// Asks for each cycle's `inputs`, and hands on its `outputs`. Neither is timed.
    pub fn evaluate(
        &self,
        circuit: &Circuit,
        cycles: Cycles,
        inputs: impl FnMut(usize) -> Vec<Ciphertext>,
        outputs: impl FnMut(Vec<Ciphertext>),
    ) -> Result<Work, Failure> {
        let Self {
            backend,
            key,
            program,
        } = self;
        let initial = program.initial_state().into_iter();
        let mut state: Vec<_> = initial.map(Ciphertext::Trivial).collect();
        let has_latches = !state.is_empty();
        let step = |sets: Vec<Vec<Ciphertext>>| match has_latches {
            true => Ok(vec![program.clock(key, &mut state, &sets[0])?]),
            false => Ok(program.run_many(key, &sets)?),
        };

        let planned = Work::planned(circuit, program, cycles.count);
        let before = backend.stats();
        let bar = progress_bar(planned.bootstraps as usize).with_message("bootstrapping");
        let seconds = std::thread::scope(|scope| {
            let (_running, ended) = mpsc::channel::<()>();
            let bar = &bar;
            scope.spawn(move || {
                while ended.recv_timeout(Duration::from_millis(100))
                    == Err(RecvTimeoutError::Timeout)
                {
                    bar.set_position(backend.stats().since(&before).bootstraps);
                }
            });
            cycles.run(inputs, step, outputs)
        })?;
        let stats = backend.stats().since(&before);
        Ok(Work {
            bootstraps: stats.bootstraps,
            slot_fill: stats.slot_fill(),
            seconds,
            ..planned
        })
    }
}

impl Cycles {
    /// Fails if one cycle's ciphertexts, of this `dimension`, are past the limit.
    pub fn new(circuit: &Circuit, count: usize, dimension: usize) -> Result<Self, ValueError> {
        let together = cycles_together(circuit, dimension)?;
        Ok(Self { count, together })
    }

    /// Gives `step` the inputs of the cycles that run together, and returns the time that it took.
    pub fn run(
        self,
        mut inputs: impl FnMut(usize) -> Vec<Ciphertext>,
        mut step: impl FnMut(Vec<Vec<Ciphertext>>) -> Result<Vec<Vec<Ciphertext>>, Failure>,
        mut outputs: impl FnMut(Vec<Ciphertext>),
    ) -> Result<f64, Failure> {
        let mut total = 0.0;
        for start in (0..self.count).step_by(self.together) {
            let end = self.count.min(start + self.together);
            let sets = (start..end).map(&mut inputs).collect();
            let (results, seconds) = timed(|| step(sets));
            results?.into_iter().for_each(&mut outputs);
            total += seconds;
        }
        Ok(total)
    }
}
