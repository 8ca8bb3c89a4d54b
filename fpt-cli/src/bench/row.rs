//! A line of a benchmark's table, and the race of packed work against both of stock's methods.

use crate::race::{Comparison, Race};
use crate::stock::Method;
use serde::Serialize;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Fpt,
    Stock(Method),
}

/// FPT runs between stock's two methods, so each ratio is of neighbours in time.
pub const SIDES: [Side; 3] = [
    Side::Stock(Method::Rayon),
    Side::Fpt,
    Side::Stock(Method::Batch),
];

/// Splits `count` operations into rounds of `size`, the last of which takes what is left over.
pub fn rounds(count: usize, size: usize) -> Vec<usize> {
    let full = (count / size).saturating_sub(1);
    let mut rounds = vec![size; full];
    rounds.push(count - full * size);
    rounds
}

/// The last line of every table.
pub fn verdict(wrong: usize) -> String {
    format!("\nEvery result was decrypted and checked: {wrong} wrong.")
}

#[derive(Clone, Copy, Serialize)]
pub struct Row {
    pub per_second: f64,
    pub stock_per_second: f64,
    #[serde(flatten)]
    pub times: Comparison,
}

impl From<Comparison> for Row {
    fn from(times: Comparison) -> Self {
        Self {
            per_second: times.seconds.recip(),
            stock_per_second: times.stock_seconds.recip(),
            times,
        }
    }
}

impl Row {
    pub fn line(&self, name: &str) -> String {
        line(
            name,
            [self.per_second, self.stock_per_second],
            1,
            self.times,
        )
    }
}

pub fn heading(unit: &str) -> String {
    format!(
        "{unit:<40}{:>9}{:>9}{:>8}  quartiles",
        "FPT", "stock", "ratio"
    )
}

pub fn seconds_line(name: &str, times: Comparison) -> String {
    line(name, [times.seconds, times.stock_seconds], 3, times)
}

fn line(name: &str, [ours, stock]: [f64; 2], digits: usize, times: Comparison) -> String {
    let spread = match (times.rounds, times.spread) {
        (1, _) => "one round".to_owned(),
        (rounds, [low, high]) => format!("{low:.2}–{high:.2} of {rounds}"),
    };
    format!(
        "{name:<40}{ours:>9.digits$}{stock:>9.digits$}{:>7.2}×  {spread}",
        times.ratio
    )
}

/// FPT against stock's better method, and against each.
#[derive(Serialize)]
pub struct Packed {
    #[serde(flatten)]
    pub best: Row,
    pub stock_method: Method,
    against_rayon: Row,
    against_batch: Row,
}

impl Packed {
    /// From a race of [`SIDES`].
    pub fn new(race: &Race<Side>) -> Self {
        let [against_rayon, against_batch] =
            Method::ALL.map(|method| Row::from(race.compare(Side::Fpt, Side::Stock(method))));
        let (best, stock_method) = if against_batch.times.ratio < against_rayon.times.ratio {
            (against_batch, Method::Batch)
        } else {
            (against_rayon, Method::Rayon)
        };
        Self {
            best,
            stock_method,
            against_rayon,
            against_batch,
        }
    }

    pub fn lines(&self, name: &str) -> String {
        let against = |method: Method, row: Row| {
            row.line(&format!("  against stock's {}", method.describe()))
        };
        [
            console::style(self.best.line(name)).bold().to_string(),
            against(Method::Rayon, self.against_rayon),
            against(Method::Batch, self.against_batch),
        ]
        .join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::race::Lap;

    #[test]
    fn rounds_add_up_and_none_is_short_without_need() {
        assert_eq!(rounds(5, 48), [5]);
        assert_eq!(rounds(96, 48), [48, 48]);
        assert_eq!(rounds(100, 48), [48, 52]);
    }

    #[test]
    fn the_headline_is_against_stocks_faster_method() {
        for faster in Method::ALL {
            let mut race = Race::new(&SIDES);
            let turn = |side| {
                let seconds = match side {
                    Side::Fpt => 1.0,
                    Side::Stock(method) if method == faster => 2.0,
                    Side::Stock(_) => 3.0,
                };
                Ok(Lap { seconds, wrong: 0 })
            };
            race.round(turn).unwrap();
            let packed = Packed::new(&race);
            assert_eq!(
                (packed.best.times.ratio, packed.stock_method),
                (2.0, faster)
            );
        }
    }
}
