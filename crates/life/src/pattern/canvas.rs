//! What a reader has found so far: live cells within the limit of size, and warnings.

use super::lines::{Line, Note};
use crate::grid::{Grid, MAX_SIDE};
use crate::rule::Rule;
use std::collections::BTreeSet;

/// A file gets no more warnings than this, however many of its lines are odd.
const MAX_WARNINGS: usize = 10;

#[derive(Default)]
pub struct Canvas {
    /// As `[y, x]`, which sorts row by row. None is beyond the limit from any other.
    cells: BTreeSet<[i64; 2]>,
    /// The least and the greatest x, and then y.
    bounds: Option<[[i64; 2]; 2]>,
    /// Where the file's 0, 0 stands from the middle of the board.
    pub origin: Option<[i64; 2]>,
    /// The rule in RLE's header, and the number of that line.
    pub header_rule: Option<(usize, (Rule, Option<Grid>))>,
    warnings: Vec<Note>,
}

/// The live cells of a whole file.
#[derive(Clone, Debug)]
pub struct Drawing {
    /// As `[x, y]`, row by row from the corner of their bounding box.
    pub cells: Vec<[usize; 2]>,
    /// The box's width and height, which are 0 if nothing lives.
    pub extent: [usize; 2],
    /// Where the box's corner stands from the middle of the board, if the file says.
    pub corner: Option<[i64; 2]>,
}

impl Canvas {
    /// Makes a cell live, as `line` asks.
    pub fn set(&mut self, line: Line, [x, y]: [i64; 2]) -> Result<(), Note> {
        let bounds = self.bounds.get_or_insert([[x; 2], [y; 2]]);
        for ([least, greatest], value) in bounds.iter_mut().zip([x, y]) {
            *least = value.min(*least);
            *greatest = value.max(*greatest);
            if *greatest - *least >= MAX_SIDE as i64 {
                return Err(too_large(line));
            }
        }
        self.cells.insert([y, x]);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Warns of a guess, unless an earlier line had the same warning.
    pub fn warn(&mut self, warning: Note) {
        let is_new = self.warnings.iter().all(|old| old.cause != warning.cause);
        if is_new && self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
        }
    }

    pub fn finish(self) -> (Drawing, Vec<Note>) {
        let [[left, right], [top, bottom]] = self.bounds.unwrap_or([[0, -1]; 2]);
        let from_corner = |[y, x]: [i64; 2]| [(x - left) as usize, (y - top) as usize];
        let origin = self.origin.filter(|_| !self.cells.is_empty());
        let drawing = Drawing {
            cells: self.cells.into_iter().map(from_corner).collect(),
            extent: [(right - left + 1) as usize, (bottom - top + 1) as usize],
            corner: origin.map(|[x, y]| [x + left, y + top]),
        };
        (drawing, self.warnings)
    }
}

pub fn too_large(line: Line) -> Note {
    line.note(format!(
        "the pattern is larger than the limit of {MAX_SIDE}x{MAX_SIDE}"
    ))
}
