//! A board in a frame, with lines of text beside it, within the room that a terminal has.

use console::{measure_text_width, style, truncate_str};
use fpt_life::Board;

/// Wider boards are drawn at half the scale.
const WIDEST_AT_FULL_SCALE: usize = 20;

/// The most columns and lines that a drawing may take.
#[derive(Clone, Copy)]
pub struct Room {
    pub columns: usize,
    pub lines: usize,
}

impl Room {
    pub const UNLIMITED: Self = Self {
        columns: usize::MAX,
        lines: usize::MAX,
    };

    fn holds(self, lines: &[String]) -> bool {
        let fits = |line: &String| measure_text_width(line) <= self.columns;
        lines.len() <= self.lines && lines.iter().all(fits)
    }
}

/// The largest drawing that `room` holds.
pub fn draw(board: &Board, captions: &[String], room: Room) -> Vec<String> {
    let size = board.grid().size;
    let longest_side = size.width().max(size.height());
    let full = (size.width() <= WIDEST_AT_FULL_SCALE).then(|| (1, at_full_scale(board)));
    let least = size.width().div_ceil(room.columns.max(1));
    let halves = (least..=longest_side).map(|shrink| (shrink, in_half_blocks(board, shrink)));

    let mut lines = Vec::new();
    for (shrink, rows) in full.into_iter().chain(halves) {
        let note = (shrink > 1).then(|| format!("a dot is {shrink}x{shrink} cells"));
        let captions = Vec::from_iter(captions.iter().cloned().chain(note));
        let frame = framed(&rows);
        lines = beside(frame.clone(), &captions);
        if room.holds(&lines) {
            return lines;
        }
        // Below the frame a long caption is cut, so that it does not shrink the board.
        if room.holds(&frame) && frame.len() + captions.len() <= room.lines {
            return cut_to(&[frame, captions].concat(), room);
        }
    }
    cut_to(&lines, room)
}

fn cut_to(lines: &[String], room: Room) -> Vec<String> {
    let cut = |line: &String| truncate_str(line, room.columns, "").into_owned();
    lines.iter().take(room.lines).map(cut).collect()
}

fn framed(rows: &[String]) -> Vec<String> {
    let rule = "─".repeat(rows[0].chars().count());
    let edge = |left, right| style(format!("{left}{rule}{right}")).dim().to_string();
    let side = style('│').dim();
    let mut lines = vec![edge('╭', '╮')];
    for row in rows {
        lines.push(format!("{side}{}{side}", style(row).cyan()));
    }
    lines.push(edge('╰', '╯'));
    lines
}

fn beside(mut lines: Vec<String>, captions: &[String]) -> Vec<String> {
    let blank = " ".repeat(measure_text_width(&lines[0]));
    lines.resize(lines.len().max(captions.len() + 1), blank);
    for (line, caption) in lines[1..].iter_mut().zip(captions) {
        *line += &format!("  {caption}");
    }
    lines
}

/// A character is twice as high as it is wide, so a cell takes two of them.
fn at_full_scale(board: &Board) -> Vec<String> {
    let cell = |&lives| if lives { "██" } else { "  " };
    let rows = board.cells().chunks(board.grid().size.width());
    rows.map(|row| row.iter().map(cell).collect()).collect()
}

/// Half of a character shows whether any cell lives in a square of `shrink` cells a side.
fn in_half_blocks(board: &Board, shrink: usize) -> Vec<String> {
    const UPPER_AND_LOWER: [char; 4] = [' ', '▀', '▄', '█'];
    let size = board.grid().size;
    let row = vec![0; size.width().div_ceil(shrink)];
    let mut rows = vec![row; size.height().div_ceil(2 * shrink)];
    for [x, y] in board.live().map(|cell| cell.map(|at| at / shrink)) {
        rows[y / 2][x] |= 1 << (y % 2);
    }
    let text = |row: &Vec<usize>| row.iter().map(|&halves| UPPER_AND_LOWER[halves]).collect();
    rows.iter().map(text).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use fpt_life::{Edges, Grid, Size};

    fn drawn(size: &str, live: &[usize], room: Room) -> String {
        let grid = Grid::new(Size::parse(size).unwrap(), Edges::Torus);
        let board = Board::from_fn(grid, |cell| live.contains(&cell));
        let lines = draw(&board, &["a", "b", "c"].map(String::from), room);
        assert!(room.holds(&lines));
        console::strip_ansi_codes(&lines.join("\n")).into_owned()
    }

    #[test]
    fn captions_outlast_a_low_board() {
        let expected = "╭────╮\n│  ██│  a\n╰────╯  b\n        c";
        assert_eq!(drawn("2x1", &[1], Room::UNLIMITED), expected);
    }

    #[test]
    fn a_wide_board_has_two_rows_to_a_line() {
        let text = drawn("30x3", &[0, 1, 31, 32, 60], Room::UNLIMITED);
        assert!(text.contains("│▀█▄ ") && text.contains("│▀  "), "{text}");
    }

    #[test]
    fn a_board_shrinks_to_any_room_and_keeps_its_far_corner() {
        let room = |columns, lines| Room { columns, lines };
        let text = drawn("64x64", &[64 * 64 - 1], room(80, 22));
        assert!(
            text.contains("a dot is 2x2") && text.contains("▄│"),
            "{text}"
        );
        assert!(drawn("8x8", &[], room(18, 13)).ends_with("╯\na\nb\nc"));
        assert!(drawn("512x3", &[0], room(2, 1)).starts_with('╭'));
    }
}
