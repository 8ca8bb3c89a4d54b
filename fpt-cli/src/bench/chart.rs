//! The chart of `fpt bench gates --svg`: gates a second against pack size, FPT's beside stock's.

use super::row::Row;
use crate::svg::{BLUE, Chart, ORANGE};

/// `packs` has each size, in rising order, with its race.
pub fn svg(setup: &str, packs: &[(usize, Row)]) -> String {
    let rates = |row: &Row| [row.per_second, row.stock_per_second];
    let fastest = packs
        .iter()
        .flat_map(|(_, row)| rates(row))
        .fold(f64::MIN_POSITIVE, f64::max);
    let step = grid_step(fastest);
    let rows = (1.1 * fastest / step).ceil();
    // A logarithmic axis, with half a doubling to spare at each end.
    let span = packs.last().map_or(0.0, |&(size, _)| (size as f64).log2()) + 1.0;
    let x = |size: usize| ((size as f64).log2() + 0.5) / span;
    let at = |(size, row): &(usize, Row), side: usize| [x(*size), rates(row)[side] / (rows * step)];

    let title = "Boolean gates by pack size, measured";
    let mut chart = Chart::new(title, setup, ["gates in a pack", "gates a second"]);
    let decimals = -step.log10().floor().min(0.0) as usize;
    for row in (0..=rows as u32).map(f64::from) {
        chart.row(row / rows, &format!("{:.decimals$}", row * step));
    }
    for pack in packs.iter().filter(|(size, _)| size.is_power_of_two()) {
        chart.column(x(pack.0), &pack.0.to_string());
        let ratio = format!("{:.1}×", pack.1.times.ratio);
        chart.label(at(pack, 0), [-14.0, -10.0], BLUE, &ratio);
    }
    for (side, name, colour) in [(0, "FPT", BLUE), (1, "stock TFHE-rs at its best", ORANGE)] {
        chart.line(packs.iter().map(|pack| at(pack, side)), colour);
        for pack in packs {
            chart.dot(at(pack, side), colour);
        }
        let legend = [-170.0, -38.0 + 22.0 * side as f64];
        chart.label([1.0, 1.0], legend, colour, name);
    }
    chart.finish()
}

/// The least of 1, 2 and 5 times a power of ten that reaches `top` in six steps.
fn grid_step(top: f64) -> f64 {
    let decade = 10f64.powf((top / 6.0).log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|factor| factor * decade);
    steps
        .into_iter()
        .find(|step| 6.0 * step >= top)
        .unwrap_or(10.0 * decade)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_grid_has_round_steps_for_slow_and_fast_devices() {
        for (top, step) in [
            (0.25, 0.05),
            (61.0, 20.0),
            (310.0, 100.0),
            (28_400.0, 5000.0),
        ] {
            assert!((super::grid_step(top) / step - 1.0).abs() < 1e-9, "{top}");
        }
    }
}
