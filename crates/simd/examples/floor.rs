//! Sets each phase of a gate beside its floor on this core, for the boolean and shortint defaults:
//! `cargo run --release -p fpt-simd --example floor`.

use fpt_simd::floor::{PHASES, Profiler, operations, peak_rate};
use fpt_simd::{BootstrapShape, Decomposition, Error, KeySwitchShape, Level};

const BATCH: usize = 12;
const ROUNDS: usize = 15;

fn main() -> Result<(), Error> {
    let level = Level::best();
    let digits = |base_log, levels| Decomposition { base_log, levels };
    println!(
        "{}, one thread, batches of {BATCH}; the best of {ROUNDS} rounds",
        level.name()
    );
    for (name, n, k, size, bootstrap, key_switch) in [
        ("boolean default", 805, 3, 512, digits(10, 2), digits(3, 5)),
        ("shortint 2_2", 918, 1, 2048, digits(23, 1), digits(4, 4)),
    ] {
        let shape = BootstrapShape {
            lwe_dimension: n,
            glwe_dimension: k,
            polynomial_size: size,
            decomposition: bootstrap,
        };
        let switch = KeySwitchShape {
            input_dimension: k * size,
            output_dimension: n,
            decomposition: key_switch,
            narrow: true,
        };
        let profiler = Profiler::new(level, shape, switch, BATCH)?;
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
        let counts = operations(level.width(), shape, switch);
        let total = (("a gate", counts.iter().sum()), best.iter().sum());
        for ((phase, count), seconds) in PHASES.into_iter().zip(counts).zip(best).chain([total]) {
            let (floor, took) = (1e3 * count as f64 / peak, 1e3 * seconds);
            let percent = 100.0 * floor / took;
            println!("{phase:<26}{count:>11}{floor:>10.2}{took:>10.2}{percent:>6.0}%");
        }
    }
    Ok(())
}
