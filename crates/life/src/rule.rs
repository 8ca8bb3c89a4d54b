//! Birth and survival rules, in the spellings that pattern files use.

use crate::grid::{Edges, Grid, Size};
use fpt_core::Error;
use std::fmt;
use std::str::FromStr;

/// An error quotes no more characters of a rule than this.
const LONGEST_QUOTE: usize = 60;

const NAMED: &[(&str, &str)] = &[
    ("life", "b3/s23"),
    ("conway", "b3/s23"),
    ("conway'slife", "b3/s23"),
    ("conway'sgameoflife", "b3/s23"),
    ("gameoflife", "b3/s23"),
    ("highlife", "b36/s23"),
    ("seeds", "b2/s"),
    ("day&night", "b3678/s34678"),
    ("dayandnight", "b3678/s34678"),
    ("lifewithoutdeath", "b3/s012345678"),
    ("maze", "b3/s12345"),
    ("2x2", "b36/s125"),
];

/// A set of neighbour counts: bit n stands for n live neighbours, from 0 to 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Counts(pub u16);

impl Counts {
    pub fn contains(self, count: usize) -> bool {
        self.0 >> count & 1 == 1
    }

    fn parse(digits: &str) -> Option<Self> {
        let add = |set: u16, digit: char| Some(set | 1 << digit.to_digit(9)?);
        digits.chars().try_fold(0, add).map(Self)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        (0..=8)
            .filter(|&count| self.contains(count))
            .try_for_each(|count| write!(f, "{count}"))
    }
}

/// The numbers of live neighbours at which a dead cell is born, and at which a live one survives.
///
/// As text it is `B36/S23`, `23/36`, or a name such as `HighLife`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    pub(crate) birth: Counts,
    pub(crate) survival: Counts,
}

impl Rule {
    /// B3/S23.
    pub const CONWAY: Self = Self {
        birth: Counts(0b1000),
        survival: Counts(0b1100),
    };

    /// The counts at which a cell in this state lives next.
    pub(crate) fn counts(self, alive: bool) -> Counts {
        if alive { self.survival } else { self.birth }
    }

    /// Whether a cell lives next. Bit 0 of `neighbourhood` is the cell, and the others are its neighbours.
    pub(crate) fn lives(self, neighbourhood: usize) -> bool {
        let count = (neighbourhood >> 1).count_ones() as usize;
        self.counts(neighbourhood & 1 == 1).contains(count)
    }

    /// A rule and the board that a suffix such as `:T32,32` names, or else what is wrong with the text.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Result<(Self, Option<Grid>), String> {
        let refuse = |why: &str| {
            let printable = text.trim().chars().filter(|symbol| !symbol.is_control());
            let quoted: String = printable.take(LONGEST_QUOTE).collect();
            format!("the rule `{quoted}` is not supported: {why}")
        };
        let plain: String = text.to_lowercase().split_whitespace().collect();
        let (name, suffix) = match plain.split_once(':') {
            Some((name, suffix)) => (name, Some(suffix)),
            None => (plain.as_str(), None),
        };
        let rule =
            Self::from_name(name).ok_or_else(|| refuse("give a B/S rule, such as B3/S23"))?;
        let grid = suffix.map(named_grid).transpose();
        Ok((rule, grid.map_err(|why| refuse(&why))?))
    }

    fn from_name(name: &str) -> Option<Self> {
        let named = NAMED.iter().find(|(known, _)| *known == name);
        let name = named.map_or(name, |(_, spelling)| spelling);
        let (birth, survival) = if let Some(rest) = name.strip_prefix('b') {
            rest.split_once('s')
                .map(|(b, s)| (without_separator(b), s))?
        } else if let Some(rest) = name.strip_prefix('s') {
            rest.split_once('b')
                .map(|(s, b)| (b, without_separator(s)))?
        } else {
            // Without letters, survival comes first.
            name.split_once('/').map(|(s, b)| (b, s))?
        };
        Some(Self {
            birth: Counts::parse(birth)?,
            survival: Counts::parse(survival)?,
        })
    }
}

/// The board of a rule's suffix, in lower case and without its colon.
fn named_grid(suffix: &str) -> Result<Grid, String> {
    let (edges, sides) = match suffix.split_at_checked(1) {
        Some(("t", sides)) => (Edges::Torus, sides),
        Some(("p", sides)) => (Edges::Dead, sides),
        _ => return Err("a board is a torus, :T32,32, or has dead edges, :P32,32".into()),
    };
    let (width, height) = sides.split_once(',').unwrap_or((sides, sides));
    let size = Size::from_sides(width, height).map_err(|why| format!("of a board, {why}"))?;
    Ok(Grid { size, edges })
}

fn without_separator(digits: &str) -> &str {
    digits.strip_suffix(['/', '_']).unwrap_or(digits)
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match Self::parse(text).map_err(Error::Input)? {
            (rule, None) => Ok(rule),
            (rule, Some(grid)) => Err(Error::Input(format!(
                "the rule names a {grid}; write it as {rule}, and give the board apart"
            ))),
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "B{}/S{}", self.birth, self.survival)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_usual_spelling_gives_its_rule() {
        let spellings = [
            (
                "B3/S23",
                "B3/S23,b3/s23,s23/b3,23/3,Life,B3S23,b3_s32, B3 / S23 ",
            ),
            ("B36/S23", "23/36,HighLife,S23B36"),
            ("B2/S", "/2,B2/S,Seeds"),
            ("B08/S08", "80/08"),
        ];
        for (expected, list) in spellings {
            for text in list.split(',') {
                let (rule, grid) = Rule::parse(text).unwrap();
                assert_eq!((rule.to_string().as_str(), grid), (expected, None));
            }
        }
    }

    #[test]
    fn a_suffix_names_a_board() {
        let grid = |text| Rule::parse(text).unwrap().1.unwrap().to_string();
        assert_eq!(grid("B3/S23:T32,16"), "32x16 torus");
        assert_eq!(grid("life:t9"), "9x9 torus");
        assert_eq!(grid("23/3:P8,5"), "8x5 board with dead edges");
        assert!("23/3:P8,5".parse::<Rule>().is_err());
    }

    #[test]
    fn other_rules_and_grids_are_refused_by_name() {
        let texts = "tlife B9/S23 B2-a/S12 B2/S34H 23/3/4 B3 23 LifeHistory 23/3:K8,8 23/3:P0,8 23/3:T8+1,8 23/3:T0,8 23/3:T8,513";
        for text in texts.split(' ') {
            assert!(Rule::parse(text).unwrap_err().contains(text));
        }
    }
}
