//! Run-length encoding: `#` comments, an optional header `x = 3, y = 3, rule = B3/S23`,
//! and runs of `b` (dead), `o` (live) and `$` (row end) up to `!`.
//!
//! Writers of many states spell them `.`, `A`, `B`, … `X`, `pA`, … instead. So `B` is a dead cell
//! in one file and a third state in another, and only the file's other letters tell which.

use super::canvas::{Canvas, too_large};
use super::lines::{Line, Note, before_hash, position, tagged};
use crate::grid::MAX_SIDE;
use crate::rule::Rule;

/// Returns the number of lines up to and with the one that ends the pattern.
pub fn read(lines: &[Line], canvas: &mut Canvas) -> Result<usize, Note> {
    let mut runs = Runs::default();
    let mut has_begun = false;
    for &line in lines {
        // Golly notes the pattern's place as `#CXRLE Pos=-4,-4`.
        if let Some(notes) = tagged(line.text, "#cxrle") {
            let mut notes = notes.split_whitespace();
            let place = notes.find_map(|note| position(tagged(note, "pos=")?));
            canvas.origin = place.or(canvas.origin);
        }
        if !has_begun && !line.is_data() {
            continue;
        }
        let text = before_hash(line.text);
        let is_header = !has_begun && text.split('!').next().is_some_and(|it| it.contains('='));
        has_begun = true;
        if is_header {
            runs.stated_sides = read_header(line, canvas)?;
            continue;
        }
        for symbol in text.chars().filter(|symbol| !symbol.is_whitespace()) {
            if symbol == '!' {
                return runs.finish(line, canvas).map(|()| line.number);
            }
            runs.take(line, symbol, canvas)?;
        }
    }
    Err(lines[lines.len() - 1].note("the pattern does not end with `!`; is the file cut short?"))
}

/// Returns the width and the height, if the header gives both.
fn read_header(line: Line, canvas: &mut Canvas) -> Result<Option<[usize; 2]>, Note> {
    let malformed = || line.note("write the header as `x = 3, y = 3, rule = B3/S23`");
    let mut rest = before_hash(line.text);
    let mut sides = [0; 2];
    while !rest.trim().is_empty() {
        let (name, tail) = rest.split_once('=').ok_or_else(malformed)?;
        match name.trim().to_ascii_lowercase().as_str() {
            // The rule comes last, and may hold a comma.
            "rule" => {
                let rule = Rule::parse(tail.trim_end().trim_end_matches(','));
                canvas.header_rule = Some((line.number, rule.map_err(|why| line.note(why))?));
                break;
            }
            side @ ("x" | "y") => {
                let value;
                (value, rest) = tail.split_once(',').unwrap_or((tail, ""));
                let value = value.trim().parse().ok().filter(|&value| value <= MAX_SIDE);
                sides[usize::from(side == "y")] = value.ok_or_else(|| {
                    line.note(format!(
                        "the header's {side} must be a number from 0 to {MAX_SIDE}"
                    ))
                })?;
            }
            _ => return Err(malformed()),
        }
    }
    if sides.contains(&0) {
        return Ok(None);
    }
    let centred = sides.map(|side| -(side as i64 / 2));
    canvas.origin.get_or_insert(centred);
    Ok(Some(sides))
}

#[derive(Default)]
struct Runs<'a> {
    x: usize,
    y: usize,
    stated_sides: Option<[usize; 2]>,
    /// The digits so far. Some programs wrap lines between a count and its letter.
    count: Option<usize>,
    previous: Option<char>,
    /// The letters that tell what `B` means, and the first line that has it.
    has_o: bool,
    has_small_b: bool,
    has_dot_or_a: bool,
    first_capital_b: Option<Line<'a>>,
}

impl<'a> Runs<'a> {
    fn take(&mut self, line: Line<'a>, symbol: char, canvas: &mut Canvas) -> Result<(), Note> {
        let previous = self.previous.replace(symbol);
        if let Some(digit) = symbol.to_digit(10) {
            let count = self.count.unwrap_or(0) * 10 + digit as usize;
            self.count = Some(count);
            if count > MAX_SIDE {
                return Err(too_large(line));
            }
            return Ok(());
        }
        let count = self.count.take().unwrap_or(1);
        if count == 0 {
            return Err(line.note("a run has the count 0"));
        }
        if let (Some(prefix @ 'p'..='y'), 'A'..='X') = (previous, symbol) {
            return Err(further_state(line, &format!("{prefix}{symbol}")));
        }
        self.note_letter(line, symbol);
        match symbol {
            '$' => (self.x, self.y) = (0, self.y + count),
            'b' | 'B' | '.' => self.x += count,
            'o' | 'O' | 'a' | 'A' => self.live(line, count, canvas)?,
            // Some collections mark parts of a pattern with these.
            'p'..='z' => {
                canvas.warn(line.note("the letters from `p` to `z` are read as live cells"));
                self.live(line, count, canvas)?;
            }
            'C'..='X' => return Err(further_state(line, &symbol.to_string())),
            _ => {
                return Err(line.note(format!(
                    "unexpected {symbol:?}; RLE has only counts, `b`, `o`, `$` and `!`"
                )));
            }
        }
        Ok(())
    }

    fn note_letter(&mut self, line: Line<'a>, symbol: char) {
        match symbol {
            'o' | 'O' => self.has_o = true,
            'b' => self.has_small_b = true,
            '.' | 'a' | 'A' => self.has_dot_or_a = true,
            'B' => self.first_capital_b = self.first_capital_b.or(Some(line)),
            _ => {}
        }
    }

    fn live(&mut self, line: Line, count: usize, canvas: &mut Canvas) -> Result<(), Note> {
        for x in self.x..self.x + count {
            canvas.set(line, [x as i64, self.y as i64])?;
        }
        self.x += count;
        let is_outside = |&[width, height]: &[usize; 2]| self.x > width || self.y >= height;
        if let Some([width, height]) = self.stated_sides.filter(is_outside) {
            canvas.warn(line.note(format!(
                "cells lie outside the header's {width}x{height}, and are read all the same"
            )));
        }
        Ok(())
    }

    fn finish(&self, end: Line, canvas: &mut Canvas) -> Result<(), Note> {
        if let Some(count) = self.count {
            return Err(end.note(format!("the count {count} has no letter after it")));
        }
        let Some(line) = self.first_capital_b else {
            return Ok(());
        };
        if self.has_dot_or_a || !self.has_o {
            return Err(further_state(line, "B"));
        }
        if self.has_small_b {
            canvas.warn(line.note("`B` is read as a dead cell like `b`, and not as a third state"));
        }
        Ok(())
    }
}

fn further_state(line: Line, letters: &str) -> Note {
    line.note(format!(
        "`{letters}` is a third state, and Life has two; write `b` or `.` for dead, and `o` or `A` for live"
    ))
}
