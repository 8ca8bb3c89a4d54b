//! The signals by which the sequencer tells every block of the loop what this turn does.

use fpt_hdl::{Wire, bundle};

/// The schedule of the loop. Signals that hold for a turn change after `ends`.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    /// The beat within a ciphertext.
    pub beat: Wire,
    /// The ciphertext within the batch.
    pub slot: Wire,
    /// The last cycle of a turn.
    pub ends: Wire,
    /// This turn starts from tables.
    pub load: Wire,
    /// What comes round the loop in this turn is a result.
    pub emit: Wire,
    /// At `ends`: the next turn has mask coefficients, and wants a key.
    pub wanted_next: Wire,
    /// This ciphertext's table, in a `load` turn.
    pub table: Wire,
    /// Its body, in a `load` turn.
    pub body: Wire,
    /// Its mask coefficient, or 0 in a turn that has none.
    pub amount: Wire,
    /// The job port's `ready`.
    pub job_ready: Wire,
    /// The mask port's `ready`.
    pub mask_ready: Wire,
}
bundle!(Turn {
    beat,
    slot,
    ends,
    load,
    emit,
    wanted_next,
    table,
    body,
    amount,
    job_ready,
    mask_ready
});
