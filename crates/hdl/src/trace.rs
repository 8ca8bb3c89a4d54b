//! A record of the top module's ports on every cycle, for another simulator to replay.

use std::fmt::Write;

/// One line a cycle, with one hexadecimal word for each lane of each port, in port order.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// What was driven.
    pub inputs: String,
    /// What came out, just before each rising edge.
    pub outputs: String,
}

/// Appends a line that holds each value, cut to its number of bits.
pub(crate) fn write_line(text: &mut String, words: impl Iterator<Item = (i128, u32)>) {
    for (value, bits) in words {
        let word = value as u128 & (u128::MAX >> (128 - bits));
        let digits = bits.div_ceil(4) as usize;
        let _ = write!(text, "{word:0digits$x} ");
    }
    text.push('\n');
}
