//! Bounds on a run of many cycles, so that its memory depends on no file and no flag.

use super::error::ValueError;
use crate::netlist::Circuit;

/// The most cycles in one run.
pub const MAX_CYCLES: usize = 1_000_000;
/// The most that the encrypted inputs, latches and outputs of one cycle take.
pub const MAX_CYCLE_MIB: usize = 512;

const MAX_OUTPUT_BITS: usize = 1 << 24;
/// With no latch the cycles are independent. This many of them fill the batches of a device.
const CYCLES_TOGETHER: usize = 48;
/// Fewer run together if their inputs and outputs would take more than this.
const TOGETHER_MIB: usize = 256;

/// Checks that the clear outputs of all `cycles` can be held.
///
/// # Errors
/// If they are more than 2^24 bits.
pub fn check_outputs(circuit: &Circuit, cycles: usize) -> Result<(), ValueError> {
    let bits = circuit.outputs.len().saturating_mul(cycles);
    if bits > MAX_OUTPUT_BITS {
        return Err(ValueError::new(format!(
            "{cycles} cycles give {bits} output bits, past the limit of {MAX_OUTPUT_BITS}"
        )));
    }
    Ok(())
}

/// How many cycles to run at once, on ciphertexts with masks of `dimension` 32-bit words.
///
/// # Errors
/// If even one cycle takes more than [`MAX_CYCLE_MIB`].
pub fn cycles_together(circuit: &Circuit, dimension: usize) -> Result<usize, ValueError> {
    /// A ciphertext's own fields, and what the allocator adds.
    const OVERHEAD: usize = 64;
    let ciphertext_bytes = size_of::<u32>() * (dimension + 1) + OVERHEAD;
    let ciphertexts = circuit.inputs.len() + circuit.latches.len() + circuit.outputs.len();
    let cycle_bytes = ciphertexts.saturating_mul(ciphertext_bytes);
    if cycle_bytes > MAX_CYCLE_MIB << 20 {
        return Err(ValueError::new(format!(
            "its {ciphertexts} inputs, latches and outputs take {} MiB when encrypted, past the limit of {MAX_CYCLE_MIB} MiB for one cycle",
            cycle_bytes.div_ceil(1 << 20)
        )));
    }
    if !circuit.latches.is_empty() {
        return Ok(1);
    }
    Ok(((TOGETHER_MIB << 20) / cycle_bytes.max(1)).clamp(1, CYCLES_TOGETHER))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wider_circuits_run_fewer_cycles_together() {
        let together = |outputs| {
            let mut circuit = Circuit::new();
            let input = circuit.input(1)[0];
            circuit.output(&vec![input; outputs]);
            cycles_together(&circuit, 805).ok()
        };
        let counts = [128, 30_000, 150_000, 170_000].map(together);
        assert_eq!(counts, [Some(48), Some(2), Some(1), None]);
    }
}
