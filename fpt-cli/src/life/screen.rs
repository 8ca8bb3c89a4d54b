//! Shows one generation after another. A terminal gets each in the place of the last; a file or a
//! pipe gets them all.

use super::draw::{Room, draw};
use crate::failure::Failure;
use crate::output::{self, Output};
use console::Term;
use fpt_life::Board;

/// The lines below a drawing: the progress bar's, and one that keeps the top from scrolling away.
const SPARE_LINES: usize = 2;
const ERASE_TO_LINE_END: &str = "\x1b[K";
const ERASE_BELOW: &str = "\x1b[J";

pub struct Screen<'a> {
    output: &'a Output,
    terminal: Option<Term>,
    /// The lines of the drawing that the next one replaces.
    shown: usize,
}

impl<'a> Screen<'a> {
    pub fn new(output: &'a Output) -> Self {
        let terminal = match output::is_on_standard_error() {
            true => Term::stderr(),
            false => Term::stdout(),
        };
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        Self {
            output,
            terminal: (terminal.is_term() && !is_dumb).then_some(terminal),
            shown: 0,
        }
    }

    /// The last drawing is never replaced, so it may be higher than the terminal.
    pub fn show(
        &mut self,
        board: &Board,
        captions: &[String],
        is_last: bool,
    ) -> Result<(), Failure> {
        if self.output.is_json() {
            return Ok(());
        }
        let Some(terminal) = &self.terminal else {
            let lines = draw(board, captions, Room::UNLIMITED);
            return self.output.text(lines.join("\n"));
        };
        let (height, width) = terminal.size();
        let room = Room {
            // Erasing from the last column would take its character too.
            columns: usize::from(width).saturating_sub(1),
            lines: match is_last {
                true => usize::MAX,
                false => usize::from(height).saturating_sub(SPARE_LINES).max(1),
            },
        };
        let lines = draw(board, captions, room);
        let cursor_up = match std::mem::replace(&mut self.shown, lines.len()) {
            0 => String::new(),
            shown => format!("\r\x1b[{shown}A"),
        };
        let text = lines.join(&format!("{ERASE_TO_LINE_END}\n"));
        self.output.text(format!("{cursor_up}{text}{ERASE_BELOW}"))
    }
}
