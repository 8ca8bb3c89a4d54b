//! Sets each phase of a gate beside its floor on this core, for the boolean and shortint defaults:
//! `cargo run --release -p fpt-simd --example floor`.

use fpt_core::Parameters;
use fpt_core::noise::narrow_key_switch_is_harmless;
use fpt_simd::floor::{PHASES, Profiler, peak_rate};
use fpt_simd::{Error, Level};

const BATCH: usize = 12;
const ROUNDS: usize = 15;

fn main() -> Result<(), Error> {
    let level = Level::best();
    println!(
        "{}, one thread, batches of {BATCH}; the best of {ROUNDS} rounds",
        level.name()
    );
    for (name, shape) in [
        ("boolean default", Parameters::DEFAULT.shape),
        ("shortint 2_2", Parameters::SHORTINT_2_2.shape),
    ] {
        let narrow = narrow_key_switch_is_harmless(&shape);
        let profiler = Profiler::new(level, shape, narrow, BATCH)?;
        let (mut peak, mut best) = (0f64, [f64::INFINITY; 4]);
        for _ in 0..ROUNDS {
            peak = peak.max(peak_rate(level));
            let seconds = profiler.run();
            if seconds.iter().sum::<f64>() < best.iter().sum() {
                best = seconds;
            }
        }
        println!(
            "\n{name}, at a peak of {:.2} operations a nanosecond",
            peak / 1e9
        );
        println!(
            "{:<26}{:>11}{:>10}{:>10}{:>7}",
            "", "operations", "floor ms", "took ms", "speed"
        );
        let counts = profiler.operations();
        let total = (("a gate", counts.iter().sum()), best.iter().sum());
        for ((phase, count), seconds) in PHASES.into_iter().zip(counts).zip(best).chain([total]) {
            let (floor, took) = (1e3 * count as f64 / peak, 1e3 * seconds);
            let percent = 100.0 * floor / took;
            println!("{phase:<26}{count:>11}{floor:>10.2}{took:>10.2}{percent:>6.0}%");
        }
    }
    Ok(())
}
