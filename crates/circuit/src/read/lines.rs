//! The lines, words and numbers of a file, without its comments and blank lines.
//! They are bytes, because binary AIGER begins as text.

use crate::netlist::MAX_WIRES;
use crate::text::escape;

pub const MAX_FILE_MIB: usize = 256;

/// What is wrong, and in which line.
#[derive(Clone, Debug)]
pub struct Fault {
    pub line: usize,
    pub cause: String,
}

impl Fault {
    pub fn new(line: usize, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self { line, cause }
    }
}

/// What a file leaves open and how it was read, each with its line.
#[derive(Default)]
pub struct Guesses(pub Vec<(usize, String)>);

impl Guesses {
    pub fn add(&mut self, line: usize, guess: impl Into<String>) {
        self.0.push((line, guess.into()));
    }

    /// One guess for all the latches with no initial value, which are in these `lines`.
    pub fn latches_start_at_0(&mut self, lines: &[usize]) {
        let Some(&first) = lines.iter().min() else {
            return;
        };
        let others = match lines.len() - 1 {
            0 => String::new(),
            count => format!(", like {count} more"),
        };
        self.add(
            first,
            format!("this latch has no initial value, and starts at 0{others}"),
        );
    }
}

/// A word of the file for a message: short, and safe to show on a terminal.
pub fn quote(word: &[u8]) -> String {
    const LONGEST: usize = 80;
    let text = String::from_utf8_lossy(&word[..word.len().min(LONGEST)]);
    let more = if word.len() > LONGEST { "…" } else { "" };
    format!("`{}{more}`", escape(&text))
}

/// A line that has at least one word.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a [u8],
    /// Whether the file ends in its last word, which may then be cut short.
    pub is_open: bool,
}

impl<'a> Line<'a> {
    pub fn words(self) -> impl DoubleEndedIterator<Item = &'a [u8]> {
        self.text
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty())
    }

    pub fn first(self) -> &'a [u8] {
        self.words().next().unwrap_or_default()
    }

    pub fn fault(self, cause: impl Into<String>) -> Fault {
        let hint = if self.is_open {
            "; the file ends here, so it may be truncated"
        } else {
            ""
        };
        Fault::new(self.number, cause.into() + hint)
    }

    pub fn numbers(self, words: impl Iterator<Item = &'a [u8]>) -> Result<Vec<usize>, Fault> {
        let number = |word: &[u8]| {
            if !word.iter().all(u8::is_ascii_digit) {
                return Err(self.fault(format!("expected a number, but found {}", quote(word))));
            }
            let digit = |sum: usize, digit: &u8| {
                sum.checked_mul(10)?.checked_add(usize::from(digit - b'0'))
            };
            word.iter().try_fold(0, digit).ok_or_else(|| {
                self.fault(format!("{} is past the limit of {MAX_WIRES}", quote(word)))
            })
        };
        words.map(number).collect()
    }

    /// The sum of a header's `counts` of `what`, if that is within the limit.
    pub fn within_limit(self, counts: &[usize], what: &str) -> Result<usize, Fault> {
        let sum: u128 = counts.iter().map(|&count| count as u128).sum();
        if sum > MAX_WIRES as u128 {
            let cause = format!("the header claims {sum} {what}, past the limit of {MAX_WIRES}");
            return Err(Fault::new(self.number, cause));
        }
        Ok(sum as usize)
    }
}

#[derive(Clone)]
pub struct Lines<'a> {
    /// What follows the last line that was taken.
    pub rest: &'a [u8],
    /// That line's number.
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(rest: &'a [u8]) -> Self {
        Self { rest, number: 0 }
    }

    /// The fault of a file that lacks `what`, in its last line.
    pub fn truncated(&self, what: impl std::fmt::Display) -> Fault {
        let mut end = self.clone();
        end.by_ref().for_each(drop);
        Fault::new(end.number, format!("the file is truncated: {what}"))
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n');
            let whole = &self.rest[..end.unwrap_or(self.rest.len())];
            self.rest = &self.rest[end.map_or(whole.len(), |end| end + 1)..];
            self.number += 1;
            let text = without_comment(whole).trim_ascii_end();
            if !text.is_empty() {
                return Some(Line {
                    number: self.number,
                    text,
                    is_open: end.is_none() && text.len() == whole.len(),
                });
            }
        }
        None
    }
}

/// `#` begins a comment anywhere, but `//` only as a word: Yosys puts paths in names.
fn without_comment(line: &[u8]) -> &[u8] {
    let begins = |at: usize| match line[at..] {
        [b'#', ..] => true,
        [b'/', b'/', ..] => at == 0 || line[at - 1].is_ascii_whitespace(),
        _ => false,
    };
    &line[..(0..line.len()).find(|&at| begins(at)).unwrap_or(line.len())]
}
