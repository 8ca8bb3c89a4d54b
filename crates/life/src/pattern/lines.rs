//! What the lines of all formats share: their numbers, comments, tags and positions.

/// How an error describes a position.
pub const POSITION_FORM: &str = "two whole numbers, x and y, that fit 32 bits";

#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    /// The blanks before `text`, in bytes.
    pub indent: usize,
    /// With no blanks around it.
    pub text: &'a str,
}

/// An error or a warning about one line.
#[derive(Debug)]
pub struct Note {
    pub line: usize,
    pub cause: String,
}

impl<'a> Line<'a> {
    /// The lines up to the last one that is not blank, of text whose line end is `\n`.
    pub fn split(text: &'a str) -> Vec<Self> {
        let line = |(number, text): (usize, &'a str)| Self {
            number,
            indent: text.len() - text.trim_start().len(),
            text: text.trim(),
        };
        (1..).zip(text.trim_end().split('\n')).map(line).collect()
    }

    pub fn note(self, cause: impl Into<String>) -> Note {
        Note {
            line: self.number,
            cause: cause.into(),
        }
    }

    pub fn is_comment(self) -> bool {
        self.text.starts_with(['#', '!'])
    }

    pub fn is_data(self) -> bool {
        !self.text.is_empty() && !self.is_comment()
    }

    /// The text before a `#`, and before a `!` that stands apart from a row of cells or a position.
    pub fn data(self) -> &'a str {
        let text = before_hash(self.text);
        let is_whole = |data: &str| data.trim().chars().all(is_cell) || position(data).is_some();
        match text.split_once('!') {
            Some((data, _)) if data.ends_with(char::is_whitespace) && is_whole(data) => data.trim(),
            _ => text.trim(),
        }
    }
}

/// Whether a row of a picture may hold this symbol.
pub fn is_cell(symbol: char) -> bool {
    ".*Oo".contains(symbol)
}

pub fn before_hash(text: &str) -> &str {
    text.split_once('#').map_or(text, |(data, _)| data)
}

/// What follows `tag`, in either case, unless the text only begins with a longer word.
pub fn tagged<'a>(text: &'a str, tag: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(tag.len())?;
    let is_tag = start.eq_ignore_ascii_case(tag) && !rest.starts_with(char::is_alphabetic);
    is_tag.then(|| before_hash(rest).trim())
}

/// Two coordinates. They are far enough from the limits of their type to be added.
pub fn position(text: &str) -> Option<[i64; 2]> {
    let words = text.split([' ', '\t', ',', ';']);
    let mut words = words.filter(|word| !word.is_empty());
    let x: i32 = words.next()?.parse().ok()?;
    let y: i32 = words.next()?.parse().ok()?;
    words.next().is_none().then_some([x.into(), y.into()])
}
