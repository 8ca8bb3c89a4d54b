//! Life 1.06: the x and y of one live cell on each line, in any order.

use super::canvas::Canvas;
use super::lines::{Line, Note, POSITION_FORM, position};

pub fn read(lines: &[Line], canvas: &mut Canvas) -> Result<(), Note> {
    for &line in lines.iter().filter(|line| line.is_data()) {
        let cell = position(line.data())
            .ok_or_else(|| line.note(format!("a line of Life 1.06 has {POSITION_FORM}")))?;
        canvas.set(line, cell)?;
    }
    Ok(())
}
