//! A guess that a reader made, kept with the circuit so that any caller can show it.

use std::fmt;

/// A place where a circuit's file leaves its meaning open, and how it was read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The file's name, as it was given.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// What is open, and what was taken. Words from the file are escaped for a terminal.
    pub guess: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.guess)
    }
}
