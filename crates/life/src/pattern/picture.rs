//! Plaintext (`.cells`) and Life 1.05: a row on each line, with `.` for dead and `O` or `*` for live.
//! Life 1.05 draws blocks, each from the corner that a line `#P x y` gives.

use super::canvas::Canvas;
use super::lines::{Line, Note, POSITION_FORM, is_cell, position, tagged};

pub const HASH_IS_NO_CELL: &str = "`#` begins a comment here; write a live cell as `O`";

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// A blank line is a dead row.
    Plaintext,
    /// Plaintext with `#` for a live cell.
    Hashes,
    /// Life 1.05, which writes a dead row as `.` and ignores blank lines.
    Blocks,
}

/// `#` is a live cell only in a file where it can be nothing else, and no other symbol is.
pub fn plaintext_style(lines: &[Line]) -> Style {
    let rows = || {
        let lines = lines.iter().map(|line| line.text);
        lines.filter(|text| !text.starts_with('!'))
    };
    let has = |symbol| rows().any(|row| row.contains(symbol));
    if has('#') && has('.') && rows().all(|row| row.chars().all(|it| ".#".contains(it))) {
        Style::Hashes
    } else {
        Style::Plaintext
    }
}

/// Whether the line could be a row whose live cells are `#`.
pub fn is_row_of_hashes(line: Line) -> bool {
    line.text.contains('#') && line.text.chars().all(|symbol| ".# \t".contains(symbol))
}

pub fn read(lines: &[Line], style: Style, canvas: &mut Canvas) -> Result<(), Note> {
    let mut pen = Pen::default();
    for &line in lines {
        if let Some(corner) = tagged(line.text, "#p").filter(|_| style == Style::Blocks) {
            pen.begin_block(line, corner, canvas)?;
        } else if style == Style::Hashes && is_row_of_hashes(line) {
            canvas.warn(line.note("`#` is read as a live cell, and not as a comment"));
            pen.draw(line, &line.text.replace('#', "O"), canvas)?;
        } else if line.is_data() {
            refuse_hash_among_cells(line)?;
            pen.draw(line, line.data(), canvas)?;
        } else if line.text.is_empty() && style != Style::Blocks {
            pen.y += 1;
        }
    }
    match lines.iter().find(|line| is_row_of_hashes(**line)) {
        Some(line) if canvas.is_empty() => {
            Err(line.note(format!("nothing lives, as {HASH_IS_NO_CELL}")))
        }
        _ => Ok(()),
    }
}

/// A `#` that touches a row, and begins no words, was meant as a cell.
fn refuse_hash_among_cells(line: Line) -> Result<(), Note> {
    let Some((before, after)) = line.text.split_once('#') else {
        return Ok(());
    };
    if before.chars().all(is_cell) && after.chars().all(|it| is_cell(it) || it == '#') {
        return Err(line.note(HASH_IS_NO_CELL));
    }
    Ok(())
}

/// Where the next row begins.
#[derive(Default)]
struct Pen {
    x: i64,
    y: i64,
    /// That of the block's first row. Other rows must agree, or blanks might stand for dead cells.
    indent: Option<usize>,
    has_drawn: bool,
}

impl Pen {
    /// `corner` is what follows `#P`. With none, the pen stays where it is, as Golly's does.
    fn begin_block(&mut self, line: Line, corner: &str, canvas: &mut Canvas) -> Result<(), Note> {
        self.indent = None;
        if !corner.is_empty() {
            [self.x, self.y] =
                position(corner).ok_or_else(|| line.note(format!("`#P` takes {POSITION_FORM}")))?;
        } else if self.has_drawn {
            canvas.warn(line.note("`#P` gives no position, so its block goes below the last row"));
        }
        Ok(())
    }

    fn draw(&mut self, line: Line, row: &str, canvas: &mut Canvas) -> Result<(), Note> {
        if *self.indent.get_or_insert(line.indent) != line.indent {
            return Err(
                line.note("this row is indented unlike the first; write a dead cell as `.`")
            );
        }
        for (x, symbol) in (self.x..).zip(row.chars()) {
            if !is_cell(symbol) {
                return Err(line.note(format!(
                    "unexpected {symbol:?}; a row has only `.` for dead and `O` or `*` for live"
                )));
            }
            if symbol != '.' {
                canvas.set(line, [x, self.y])?;
            }
        }
        self.y += 1;
        self.has_drawn = true;
        Ok(())
    }
}
