//! Tells a file's format from its comments and its first line of data.

use super::lines::{Line, Note, is_cell, position, tagged};
use super::picture::{self, Style};

pub enum Format {
    Rle,
    /// Life 1.06.
    List,
    Picture(Style),
}

impl Format {
    /// The format, and the number of the first line of data.
    pub fn of(lines: &[Line]) -> Result<(Self, usize), Note> {
        let Some(start) = lines.iter().position(|line| line.is_data()) else {
            return Self::of_comments_alone(lines);
        };
        let comments = &lines[..start];
        let first = lines[start].data();

        let mut data = lines.iter().filter(|line| line.is_data());
        let has_runs = data.any(|line| line.data().contains(['$', '!', '=']));
        let mut versions = comments.iter().filter_map(|it| tagged(it.text, "#life"));
        let says_life = versions.any(|version| version.starts_with('1'));
        let says_plaintext = comments.iter().any(|line| line.text.starts_with('!'));

        let is_number = |symbol: char| symbol.is_ascii_digit() || "+-,; \t".contains(symbol);
        let looks_like_list = if says_life {
            first.starts_with(is_number)
        } else {
            !has_runs && first.chars().all(is_number)
        };
        let is_row = first.starts_with(['.', '*']) || first.chars().all(is_cell);
        let looks_like_picture = (is_row && !has_runs) || (says_plaintext && !first.ends_with('!'));

        let format = if first.contains(['=', '$']) {
            Self::Rle
        } else if looks_like_list {
            Self::List
        } else if says_life || (looks_like_picture && places_blocks(comments, lines)) {
            Self::Picture(Style::Blocks)
        } else if looks_like_picture {
            Self::Picture(picture::plaintext_style(lines))
        } else {
            Self::Rle
        };
        Ok((format, lines[start].number))
    }

    /// Each row of a picture in `#` may begin as a comment does.
    fn of_comments_alone(lines: &[Line]) -> Result<(Self, usize), Note> {
        let row = lines.iter().find(|line| picture::is_row_of_hashes(**line));
        match (row, picture::plaintext_style(lines)) {
            (Some(row), Style::Hashes) => Ok((Self::Picture(Style::Hashes), row.number)),
            (Some(row), _) => Err(row.note(format!(
                "the file holds no pattern, as {}",
                picture::HASH_IS_NO_CELL
            ))),
            (None, _) => Err(lines[lines.len() - 1].note("the file holds no pattern")),
        }
    }
}

/// Whether a `#P` comes before the first row, or gives a position later.
fn places_blocks(comments: &[Line], lines: &[Line]) -> bool {
    let mut corners = lines.iter().filter_map(|line| tagged(line.text, "#p"));
    comments.iter().any(|it| tagged(it.text, "#p").is_some())
        || corners.any(|corner| position(corner).is_some())
}
