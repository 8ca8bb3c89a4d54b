//! Why values do not suit a circuit, and the list of ports that tells what would.

use crate::ports::Port;
use crate::text::escape;

/// Why values do not suit a circuit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct ValueError {
    /// The index of the [`Supply`](super::Supply) at fault, if one is.
    pub supply: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl ValueError {
    pub(super) fn new(cause: impl Into<String>) -> Self {
        Self {
            supply: None,
            cause: cause.into(),
        }
    }

    pub(super) fn in_supply(supply: usize, cause: impl Into<String>) -> Self {
        Self {
            supply: Some(supply),
            cause: cause.into(),
        }
    }
}

/// The first ports' names, escaped for a terminal, with the widths of the buses.
///
/// ```
/// use fpt_circuit::{Port, values::describe_ports};
///
/// let ports = [Port::new("a", 0..8), Port::new("go", [8])];
/// assert_eq!(describe_ports(&ports), "a (8 bits), go");
/// ```
pub fn describe_ports<'p>(ports: impl IntoIterator<Item = &'p Port>) -> String {
    const LISTED: usize = 32;
    let describe = |port: &Port| match port.wires.len() {
        1 => escape(&port.name).into_owned(),
        width => format!("{} ({width} bits)", escape(&port.name)),
    };
    let mut ports = ports.into_iter();
    let listed: Vec<String> = ports.by_ref().take(LISTED).map(describe).collect();
    match ports.count() {
        0 if listed.is_empty() => "none".to_owned(),
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}
