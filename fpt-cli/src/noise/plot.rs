//! The paper's plot as an SVG: σ against fraction bits, predicted as lines and measured as dots.

use super::sweep::Curve;
use crate::svg::{BLUE, Chart, GREEN, ORANGE};
use fpt_kernel::formats::Part;

fn style(part: Part) -> (&'static str, &'static str) {
    match part {
        Part::Key => ("bootstrapping key", BLUE),
        Part::Fft => ("FFT", ORANGE),
        Part::Ifft => ("inverse FFT", GREEN),
    }
}

pub fn svg(params: &str, curves: &[Curve]) -> String {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let first = points().map(|point| point.bits).min().unwrap_or(0) - 1;
    let last = points().map(|point| point.bits).max().unwrap_or(0) + 1;
    let decades =
        || points().flat_map(|point| [point.sigma.log10(), point.predicted_sigma.log10()]);
    let low = decades().fold(-1.0, f64::min).floor();
    let high = decades().fold(-1.0, f64::max).ceil();
    let x = |bits: i32| f64::from(bits - first) / f64::from(last - first);
    let y = |sigma: f64| (sigma.log10() - low) / (high - low);

    let mut chart = Chart::new(
        &format!("{params}: one format narrowed, the others wide"),
        "lines: predicted · dots: measured · rings: the solver's width · squares: the paper's",
        ["fraction bits", "σ of a blind rotation"],
    );
    for bits in (first..=last).filter(|bits| bits % 2 == 0) {
        chart.column(x(bits), &bits.to_string());
    }
    for decade in low as i32..=high as i32 {
        chart.row(y(10f64.powi(decade)), &format!("1e{decade}"));
    }
    for curve in curves {
        let (name, colour) = style(curve.part);
        let predicted = curve
            .points
            .iter()
            .map(|point| [x(point.bits), y(point.predicted_sigma)]);
        chart.line(predicted, colour);
        for (index, point) in curve.points.iter().enumerate() {
            let at = [x(point.bits), y(point.sigma)];
            chart.dot(at, colour);
            if point.bits == curve.solved {
                chart.ring(at, colour);
            }
            if Some(point.bits) == curve.paper {
                chart.square(at, colour);
            }
            if index == 0 {
                chart.label(at, [16.0, 12.0], colour, name);
            }
        }
    }
    chart.finish()
}
