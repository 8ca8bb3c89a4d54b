//! The `cpu` device: each thread takes a batch through `fpt-simd`'s kernels, over one shared key.
//! Cores that have no batch help with the key switch of a small one.

use super::environment::variable;
use crate::Error;
use crate::device::{
    Arithmetic, Device, Job, KeyKind, KeyMaterial, KeyPolynomial, KeyShape, LoadedKey,
    ModulusSwitch, Options, Output, Speed, Steps, Table,
};
use crate::noise::NoiseBudget;
use fpt_core::noise::{narrow_key_switch_is_harmless, short_spectrum_variance};
use fpt_simd::{BootstrapKey, Crew, KeySwitchKey, Level, Precision, Rotation};
use rayon::prelude::*;
use std::sync::Arc;
use std::time::Duration;

/// The next three are fitted to the default gate and the 2_2 lookup on a Zen 3 core. This is one
/// lane's time for one point in one stage of an FFT.
const SECONDS_A_POINT_AND_STAGE: f64 = 0.7e-9;
/// What a product with the key costs, in such stages.
const STAGES_A_PRODUCT: f64 = 1.3;
/// A lone bootstrap has nobody to share the reading of the key with.
const LONE_SLOWDOWN: f64 = 1.8;

const DEBUG_BUILD: &str = "\
this is a debug build, about a hundred times slower. Use --release, or add to Cargo.toml:
[profile.dev.package.\"*\"]
opt-level = 3";

struct Cpu {
    level: Level,
    threads: usize,
    crew: Arc<Crew>,
}

pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    let threads = options.threads()?;
    let level = match options.take("simd") {
        Some(name) => find_level("simd", name)?,
        None => {
            variable("FPT_SIMD")?.map_or(Ok(Level::best()), |name| find_level("FPT_SIMD", &name))?
        }
    };
    let crew = Arc::new(Crew::new(threads));
    Ok(Box::new(Cpu {
        level,
        threads,
        crew,
    }))
}

fn find_level(setting: &str, name: &str) -> Result<Level, Error> {
    let wanted = name.to_ascii_lowercase().replace('-', "");
    let available = Level::available();
    if !Level::NAMES.contains(&wanted.as_str()) {
        let reason = format!("the levels are: {}", Level::NAMES.join(", "));
        return Err(Error::setting(format_args!("{setting}={name}"), reason));
    }
    let names: Vec<_> = available.iter().map(|level| level.name()).collect();
    available
        .into_iter()
        .find(|level| level.name() == wanted)
        .ok_or_else(|| {
            let reason = format!(
                "{setting} asks for {wanted}, but this CPU has only {}",
                names.join(", ")
            );
            Error::unavailable("cpu", reason)
        })
}

impl Device for Cpu {
    fn name(&self) -> &str {
        "cpu"
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let (bootstrap, key_switch) = rayon::join(
            || load_bootstrap(self.level, key),
            || load_key_switch(self.level, key),
        );
        let refuse = |error: fpt_simd::Error| Error::UnsupportedKey(error.to_string());
        Ok(Box::new(CpuKey {
            bootstrap: bootstrap.map_err(refuse)?,
            key_switch: Arc::new(key_switch.map_err(refuse)?),
            modulus_switch: key.modulus_switch().clone(),
            crew: self.crew.clone(),
        }))
    }

    fn key_kinds(&self) -> &[KeyKind] {
        &[KeyKind::Boolean, KeyKind::Shortint, KeyKind::MultiBit]
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::FloatingPoint
    }

    fn speed(&self, shape: &KeyShape) -> Option<Speed> {
        let seconds = seconds_in_a_batch(shape, self.level);
        let latency = Duration::try_from_secs_f64(LONE_SLOWDOWN * seconds).ok()?;
        Some(Speed::new(latency, self.threads as f64 / seconds))
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        let narrow = narrow_key_switch_is_harmless(&stock.shape());
        let budget = stock.in_doubles(if narrow { 32 } else { 64 })?;
        // Only some levels and shapes shorten the key, but each level gets the same plans.
        Ok(budget.with_added_variance(short_spectrum_variance(&stock.shape()), 0.0))
    }

    fn runs_in_flight(&self) -> usize {
        self.threads
    }

    fn scales_with_fill(&self) -> bool {
        true
    }

    fn property(&self, name: &str) -> Option<String> {
        let (simd, threads) = (self.level.name(), self.threads);
        match name {
            "simd" => Some(simd.to_owned()),
            "threads" => Some(threads.to_string()),
            "description" => Some(format!(
                "doubles on this CPU (simd={simd}, threads={threads})"
            )),
            _ => None,
        }
    }

    fn warnings(&self) -> Vec<String> {
        warnings(self.level, fpt_simd::OPTIMISED)
    }
}

/// An estimate of one thread's time for each bootstrap of a full batch.
fn seconds_in_a_batch(shape: &KeyShape, level: Level) -> f64 {
    let points = shape.points() as f64;
    let transforms = (shape.rows() + shape.columns()) as f64;
    let products = (shape.ggsws_per_group() * shape.rows() * shape.columns()) as f64;
    let stages = transforms * points.log2() + products * STAGES_A_PRODUCT;
    let work = shape.groups() as f64 * points * stages;
    work * SECONDS_A_POINT_AND_STAGE / level.width() as f64
}

fn warnings(level: Level, optimised: bool) -> Vec<String> {
    let (name, best) = (level.name(), Level::best().name());
    let mut warnings = Vec::new();
    if !optimised {
        warnings.push(DEBUG_BUILD.to_owned());
    }
    if name != best {
        warnings.push(format!(
            "the SIMD level is set to {name}, though this CPU has the faster {best}"
        ));
    } else if level.width() == 1 {
        warnings.push(
            "this CPU has none of AVX-512, AVX2 and NEON, so slow scalar code runs".to_owned(),
        );
    }
    warnings
}

fn load_bootstrap(level: Level, key: &KeyMaterial) -> Result<BootstrapKey, fpt_simd::Error> {
    let precision = Precision::least_for(&key.shape());
    let mut own = BootstrapKey::with_precision(level, key.shape(), precision)?;
    let subsets = key.shape().ggsws_per_group();
    own.rows_mut()
        .into_par_iter()
        .enumerate()
        .for_each(|(group, mut row)| {
            for subset in 0..subsets {
                row.fill_subset(subset, &|level, input, output| {
                    key.bootstrap_spectrum(KeyPolynomial {
                        step: group * subsets + subset,
                        level,
                        input,
                        output,
                    })
                });
            }
        });
    Ok(own)
}

fn load_key_switch(level: Level, key: &KeyMaterial) -> Result<KeySwitchKey, fpt_simd::Error> {
    let shape = key.shape();
    let narrow = key.key_switch_bits() == 32 || narrow_key_switch_is_harmless(&shape);
    KeySwitchKey::new(level, shape, narrow, &|input, level, out| {
        key.key_switch_row(input, level, out)
    })
}

struct CpuKey {
    bootstrap: BootstrapKey,
    key_switch: Arc<KeySwitchKey>,
    modulus_switch: ModulusSwitch,
    crew: Arc<Crew>,
}

impl LoadedKey for CpuKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let _seat = self.crew.enter();
        self.run_in_steps(jobs)
    }
}

impl Steps for CpuKey {
    fn key_switch(&self, batch: &[&[u64]]) -> Result<Vec<Vec<u64>>, Error> {
        Ok(self.key_switch.key_switch_with(&self.crew, batch))
    }

    fn bootstrap(&self, batch: &[(&[u64], &Table)]) -> Result<Vec<Output>, Error> {
        let switched: Vec<_> = batch
            .iter()
            .map(|(lwe, _)| self.modulus_switch.apply(lwe))
            .collect();
        let rotations: Vec<_> = switched
            .iter()
            .zip(batch)
            .map(|(ciphertext, (_, table))| Rotation {
                ciphertext,
                table: table.polynomial(),
            })
            .collect();
        let glwes = self.bootstrap.blind_rotate(&rotations);
        let outputs = glwes.iter().zip(batch).map(|(glwe, (_, table))| {
            let size = table.polynomial().len();
            table
                .outputs()
                .iter()
                .map(|&coefficient| extract(glwe, size, coefficient))
                .collect()
        });
        Ok(outputs.collect())
    }
}

/// The LWE ciphertext of one coefficient of a GLWE ciphertext.
fn extract(glwe: &[u64], polynomial_size: usize, coefficient: usize) -> Vec<u64> {
    let (masks, body) = glwe.split_at(glwe.len() - polynomial_size);
    let mut lwe = Vec::with_capacity(masks.len() + 1);
    for mask in masks.chunks_exact(polynomial_size) {
        let (low, high) = mask.split_at(coefficient + 1);
        lwe.extend(low.iter().rev());
        lwe.extend(high.iter().rev().map(|word| word.wrapping_neg()));
    }
    lwe.push(body[coefficient]);
    lwe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_debug_build_is_told_the_two_lines_of_profile() {
        let fix = ["[profile.dev.package.\"*\"]", "opt-level = 3"];
        for level in Level::available() {
            let (debug, release) = (warnings(level, false), warnings(level, true));
            assert!(debug[0].lines().skip(1).eq(fix), "{debug:?}");
            assert_eq!(debug[1..], release);
        }
    }
}
