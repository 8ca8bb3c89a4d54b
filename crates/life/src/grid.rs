//! A board's shape: its size, what lies beyond its edges, and so which cells are neighbours.

use fpt_core::Error;
use std::fmt;

/// The longest side of a board or a pattern. An encrypted board of this size takes gigabytes.
pub const MAX_SIDE: usize = 512;

/// A width and a height, in cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub(crate) width: usize,
    pub(crate) height: usize,
}

impl Size {
    /// A board's size.
    ///
    /// # Errors
    /// Unless each side is from 1 to 512.
    pub fn new(width: usize, height: usize) -> Result<Self, Error> {
        Self::checked(width, height).map_err(Error::Input)
    }

    fn checked(width: usize, height: usize) -> Result<Self, String> {
        let sides = 1..=MAX_SIDE;
        if !sides.contains(&width) || !sides.contains(&height) {
            return Err(format!("each side must be a number from 1 to {MAX_SIDE}"));
        }
        Ok(Self { width, height })
    }

    /// The size that is written as `8x8`, or else what is wrong with the text.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Result<Self, String> {
        let (width, height) = text
            .split_once(['x', 'X', '×'])
            .ok_or("write it as WxH, such as 8x8")?;
        Self::from_sides(width, height)
    }

    pub(crate) fn from_sides(width: &str, height: &str) -> Result<Self, String> {
        let side = |text: &str| text.trim().parse().unwrap_or(0);
        Self::checked(side(width), side(height))
    }

    /// The cells in a row.
    pub fn width(self) -> usize {
        self.width
    }

    /// The cells in a column.
    pub fn height(self) -> usize {
        self.height
    }

    /// The cells in all.
    pub fn cells(self) -> usize {
        self.width * self.height
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// What lies beyond a board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edges {
    /// Each edge joins the opposite one.
    #[default]
    Torus,
    /// All cells beyond the edges stay dead.
    Dead,
}

/// A board's shape. Its cells are numbered row by row, from the top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grid {
    /// The width and the height.
    pub size: Size,
    /// What lies beyond them.
    pub edges: Edges,
}

impl Grid {
    /// The shape of this size and these edges.
    pub fn new(size: Size, edges: Edges) -> Self {
        Self { size, edges }
    }

    /// `cell` and then its eight neighbours, row by row. Those beyond a dead edge are `None`.
    pub(crate) fn neighbourhood(self, cell: usize) -> [Option<usize>; 9] {
        let Size { width, height } = self.size;
        let [left, x, right] = self.around(cell % width, width);
        let [above, y, below] = self.around(cell / width, height);
        let places = [
            (x, y),
            (left, above),
            (x, above),
            (right, above),
            (left, y),
            (right, y),
            (left, below),
            (x, below),
            (right, below),
        ];
        places.map(|(x, y)| Some(y? * width + x?))
    }

    /// The coordinates before, at and after `at`, along a side of this length.
    fn around(self, at: usize, side: usize) -> [Option<usize>; 3] {
        let wraps = self.edges == Edges::Torus;
        let before = at.checked_sub(1).or(wraps.then_some(side - 1));
        let after = (at + 1 < side).then_some(at + 1).or(wraps.then_some(0));
        [before, Some(at), after]
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.edges {
            Edges::Torus => write!(f, "{} torus", self.size),
            Edges::Dead => write!(f, "{} board with dead edges", self.size),
        }
    }
}
