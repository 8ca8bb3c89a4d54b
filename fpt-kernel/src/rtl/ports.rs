//! The kernel's ports, and the protocol on them. All signals are untimed.
//!
//! Four ports are ready/valid streams: a word moves on a cycle when both are set, `ready` never
//! waits for `valid`, and any of them may stall for any time without changing a result.
//!
//! | port | for each batch, in order |
//! | --- | --- |
//! | `job` | for each ciphertext, its table's index and its body |
//! | `mask` | for each of the n steps, for each ciphertext, a mask coefficient |
//! | `key` | for each step, the transfers of [`Layout::key_stream`] |
//! | `result` | for each of [`Layout::result_words`], for each ciphertext, that word |
//!
//! Bodies and mask coefficients are already switched to modulus 2N. A batch is always whole: pad
//! it with zeros, under any table that has been written. A batch starts at the first turn that
//! finds all of its jobs, and the jobs of two batches may wait.
//!
//! The first kN + 1 words of a result are the extracted ciphertext. The rest matter only to a table
//! with several outputs, through [`Layout::sample`].
//!
//! Once `key_ready` is set, it stays set until a whole GGSW ciphertext has moved.
//!
//! The `table` port writes one word a cycle and never stalls. A batch's tables must be written
//! before its last job is sent, and left alone until its `started` pulse.

use super::layout::Layout;
use super::table;
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

/// What the kernel reads.
#[derive(Clone, Debug)]
pub struct Inputs {
    /// Synchronous; one cycle is enough. Outputs are known [`RESET_CYCLES`](super::RESET_CYCLES)
    /// after it rises, and no port is ready until two turns after it falls.
    pub reset: Wire,
    /// Stores `table_data`.
    pub table_write: Wire,
    /// The table to store in.
    pub table_index: Wire,
    /// The place in [`BootstrapKey::table`](crate::model::BootstrapKey::table).
    pub table_position: Wire,
    /// An accumulator word.
    pub table_data: Wire,
    /// A job is offered.
    pub job_valid: Wire,
    /// Its table.
    pub job_table: Wire,
    /// Its body.
    pub job_body: Wire,
    /// A mask coefficient is offered.
    pub mask_valid: Wire,
    /// The coefficient.
    pub mask_data: Wire,
    /// Key words are offered.
    pub key_valid: Wire,
    /// [`Layout::key_lanes`] words. A narrower column's top bits are ignored.
    pub key_data: Vec<Wire>,
    /// A result word is taken.
    pub result_ready: Wire,
}
bundle!(Inputs {
    reset,
    table_write,
    table_index,
    table_position,
    table_data,
    job_valid,
    job_table,
    job_body,
    mask_valid,
    mask_data,
    key_valid,
    key_data,
    result_ready
});

/// What the kernel drives. Each comes straight from a register.
#[derive(Clone, Copy, Debug)]
pub struct Outputs {
    /// A job can be taken.
    pub job_ready: Wire,
    /// A mask coefficient can be taken.
    pub mask_ready: Wire,
    /// Key words can be taken.
    pub key_ready: Wire,
    /// A result word is offered.
    pub result_valid: Wire,
    /// The word: the top bits of a torus value. It is 0 when none is offered.
    pub result_data: Wire,
    /// Some value overflowed in this word's bootstrap.
    pub result_overflow: Wire,
    /// A pulse when a batch has read its tables.
    pub started: Wire,
    /// A pulse for each CMUX that is applied.
    pub cmux: Wire,
}
bundle!(Outputs {
    job_ready,
    mask_ready,
    key_ready,
    result_valid,
    result_data,
    result_overflow,
    started,
    cmux
});

impl Inputs {
    /// Makes each a port of `m`, under the name of its field.
    pub fn declare(m: &mut Module, layout: &Layout) -> Self {
        let table = Range::index(layout.config.tables);
        Self {
            reset: m.input("reset", Range::BIT),
            table_write: m.input("table_write", Range::BIT),
            table_index: m.input("table_index", table),
            table_position: m.input("table_position", table::position(layout)),
            table_data: m.input("table_data", layout.word()),
            job_valid: m.input("job_valid", Range::BIT),
            job_table: m.input("job_table", table),
            job_body: m.input("job_body", layout.amount()),
            mask_valid: m.input("mask_valid", Range::BIT),
            mask_data: m.input("mask_data", layout.amount()),
            key_valid: m.input("key_valid", Range::BIT),
            key_data: m.input_bus("key_data", layout.key_word(), layout.key_lanes()),
            result_ready: m.input("result_ready", Range::BIT),
        }
    }
}

impl Outputs {
    /// Makes each a port of `m`, under the name of its field.
    pub fn declare(self, m: &mut Module) {
        self.visit("_", &mut |name, wire| {
            m.output(name.trim_start_matches('_'), wire);
            wire
        });
    }
}
