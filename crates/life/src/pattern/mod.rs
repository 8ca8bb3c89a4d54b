//! Pattern files: RLE, plaintext (`.cells`), Life 1.05 and Life 1.06. The content tells the format,
//! so a file may have any name, and may lack its header.
//!
//! ```
//! use fpt_life::Pattern;
//!
//! let glider = Pattern::parse("glider.rle", b"bo$2bo$3o!")?;
//! let board = glider.place(glider.roomy_grid())?;
//! assert_eq!(board.next(glider.rule()).live().count(), 5);
//! # Ok::<(), fpt_core::Error>(())
//! ```
//!
//! Letter case, comments and the kind of line end change nothing. A comment begins with `#`, or
//! with `!` where that cannot end an RLE pattern. These readings are guesses, and each draws a
//! warning:
//!
//! | the file has | it is read as |
//! | --- | --- |
//! | rows of only `.` and `#` | `#` is a live cell. If `#` also begins a comment, or another symbol marks live cells, the file is refused |
//! | the letters `p` to `z` in RLE | live cells |
//! | `B` beside `b` and `o` in RLE | a dead cell |
//! | cells outside the size in RLE's header | the cells stand |
//! | a later `#P` with no position | its block goes below the last row |
//!
//! Live cells are centred on the board. Between a file's own dead edges, the pattern stands where
//! Golly puts it: at its `#CXRLE Pos`, or with the header's box in the middle.

mod canvas;
mod format;
mod lines;
mod list;
mod picture;
mod rle;
mod stated_rule;
#[cfg(test)]
mod tests;

use crate::board::Board;
use crate::grid::{Edges, Grid, MAX_SIDE, Size};
use crate::rule::Rule;
use canvas::{Canvas, Drawing};
use format::Format;
use fpt_circuit::text;
use fpt_core::Error;
use lines::{Line, Note};
use std::path::Path;

const MAX_FILE_MIB: usize = 4;
/// The dead cells that [`Pattern::roomy_grid`] leaves on each side, and its shortest side.
const MARGIN: usize = 2;
const SHORTEST_SIDE: usize = 8;

/// What a file says. Blank margins are not part of it, so a missing header changes nothing.
#[derive(Clone, Debug)]
pub struct Pattern {
    file: String,
    drawing: Drawing,
    rule: Rule,
    grid: Option<Grid>,
    /// The first line that is no comment.
    first_line: usize,
    warnings: Vec<String>,
}

impl Pattern {
    /// Reads a file.
    ///
    /// # Errors
    /// The file cannot be read or is larger than 4 MiB, or [`Self::parse`] refuses it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = path.as_ref().display().to_string();
        match text::read(path.as_ref(), MAX_FILE_MIB) {
            Ok(bytes) => Self::parse(&file, &bytes),
            Err(error) => Err(Error::file(
                file,
                None,
                format!("cannot read the pattern: {error}"),
            )),
        }
    }

    /// Reads the bytes of a file. Errors and warnings call it `file`.
    ///
    /// # Errors
    /// The text is in none of the formats, has more than two states or a rule that is not B/S, or
    /// draws a pattern larger than 512x512.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self, Error> {
        let read = Self::read(file, &text::decode(bytes));
        read.map_err(|note| Error::file(file, Some(note.line), note.cause))
    }

    fn read(file: &str, text: &str) -> Result<Self, Note> {
        let lines = Line::split(text);
        let (format, first_line) = Format::of(&lines)?;
        let mut canvas = Canvas::default();
        let mut end = lines.len();
        match format {
            Format::Rle => end = rle::read(&lines, &mut canvas)?,
            Format::List => list::read(&lines, &mut canvas)?,
            Format::Picture(style) => picture::read(&lines, style, &mut canvas)?,
        }
        let (rule, grid) = stated_rule::find(&lines, end, &mut canvas)?;
        let (drawing, warnings) = canvas.finish();
        let in_words = |Note { line, cause }| format!("{file}:{line}: {cause}");
        Ok(Self {
            file: file.to_owned(),
            drawing,
            rule,
            grid,
            first_line,
            warnings: warnings.into_iter().map(in_words).collect(),
        })
    }

    /// The file's rule, or Conway's if it states none.
    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// The board that the file's rule names, if it names one.
    pub fn named_grid(&self) -> Option<Grid> {
        self.grid
    }

    /// A torus with 2 dead cells on each side of the pattern, and at least 8x8.
    pub fn roomy_grid(&self) -> Grid {
        let side = |used: usize| (used + 2 * MARGIN).clamp(SHORTEST_SIDE, MAX_SIDE);
        let [width, height] = self.drawing.extent.map(side);
        Grid::new(Size { width, height }, Edges::Torus)
    }

    /// Where the reading was a guess, each as `file:line: what was guessed`.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Centres the pattern on a board. Only between the file's own dead edges does its own place matter.
    ///
    /// # Errors
    /// The pattern does not fit.
    pub fn place(&self, grid: Grid) -> Result<Board, Error> {
        let [left, top] = self
            .corner_on(grid)
            .map_err(|cause| Error::file(&self.file, Some(self.first_line), cause))?;
        let mut lives = vec![false; grid.size.cells()];
        for [x, y] in &self.drawing.cells {
            lives[(top + y) * grid.size.width + left + x] = true;
        }
        Ok(Board::from_fn(grid, |cell| lives[cell]))
    }

    fn corner_on(&self, grid: Grid) -> Result<[usize; 2], String> {
        let size = grid.size;
        let [width, height] = self.drawing.extent;
        if width > size.width || height > size.height {
            return Err(format!(
                "the pattern is {width}x{height}, larger than the {size} board"
            ));
        }
        let spare = [size.width - width, size.height - height];
        let is_own_board = grid.edges == Edges::Dead && self.grid == Some(grid);
        let Some([x, y]) = self.drawing.corner.filter(|_| is_own_board) else {
            return Ok(spare.map(|spare| spare / 2));
        };
        let from_edge = |from_middle: i64, side: usize, spare: usize| {
            let start = usize::try_from(from_middle + side as i64 / 2).ok();
            start
                .filter(|&start| start <= spare)
                .ok_or_else(|| format!("the pattern's place is outside its {size} board"))
        };
        Ok([
            from_edge(x, size.width, spare[0])?,
            from_edge(y, size.height, spare[1])?,
        ])
    }
}
