//! What a user asks of a card, and the search for whatever they leave open.

use std::str::FromStr;

use super::build::Build;
use super::card::Card;
use super::clock::Clock;
use super::cuts::Units;
use super::floorplan::Shares;
use crate::card::{MOST_PORTS, Map, Options};
use crate::model::Plan;
use crate::rtl::{Architecture, Config, Cuts, Kernel, Layout, Refusal, nearest};
use crate::shell::Shell;

/// The prices of a DSP, in LUTs, to try where the usual one leaves too few LUTs, or too few DSPs.
const CHEAPER: [u32; 3] = [70, 45, 25];
const DEARER: [u32; 3] = [150, 250, 400];

/// Where one resource is short and the other is not, trading them wins no more than this factor.
const MOST_GAIN: f64 = 1.5;

/// A batch that is not the usual one may keep the key ports busy for this share of the time.
const KEY_LOAD_PERCENT: usize = 80;

/// What the search makes the most of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Goal {
    /// Bootstraps a millisecond.
    #[default]
    Rate,
    /// The time of one batch, which is then as small as the loop and the HBM allow.
    Latency,
}

impl FromStr for Goal {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.to_ascii_lowercase().as_str() {
            "rate" => Ok(Self::Rate),
            "latency" => Ok(Self::Latency),
            _ => Err("the goals are rate and latency"),
        }
    }
}

/// Wishes for a card. With none, it is the fastest design that fits a U55C at 200 MHz.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// FFT-unrolled wherever that is as fast.
    pub architecture: Option<Architecture>,
    /// The FFT's width. The design is then built whether it fits or not.
    pub width: Option<usize>,
    /// Copies of the kernel, one to a die. With a `width` it is 1 unless given.
    pub kernels: Option<usize>,
    /// The card to fill.
    pub card: Card,
    /// Ciphertexts in the loop. It is 12 unless the goal or a fast clock wants another.
    pub batch: Option<usize>,
    /// The clock to pipeline for.
    pub clock: Clock,
    /// What to make the most of.
    pub goal: Goal,
}

impl Request {
    /// The best design for `plan`, in shells with or without a `key_switch`.
    ///
    /// # Errors
    /// If a stated shape cannot be built, or nothing fits.
    pub fn build(&self, plan: &Plan, key_switch: bool) -> Result<Build, Refusal> {
        if let Some(fault) = self.fault() {
            return Err(refusal(fault));
        }
        let search = Search {
            request: self,
            plan,
            key_switch,
        };
        match self.width {
            Some(width) => search.stated(width),
            None => search.best().ok_or_else(|| search.nothing_fits()),
        }
    }

    /// Why no plan can meet it, if none can.
    pub fn fault(&self) -> Option<String> {
        let (card, dies) = (self.card, self.card.dies());
        let kernels = self.kernels.filter(|count| !(1..=dies).contains(count))?;
        Some(format!(
            "a {card} takes from 1 to {dies} kernels, one to a die, not {kernels}"
        ))
    }
}

fn refusal(reason: String) -> Refusal {
    Refusal {
        reason,
        nearest: Vec::new(),
    }
}

struct Search<'a> {
    request: &'a Request,
    plan: &'a Plan,
    key_switch: bool,
}

/// A shape at one price of a DSP, with the cuts that suit it.
struct Trial {
    config: Config,
    /// On the fullest die.
    pressure: f64,
    /// Of all the dies together, as if they were one.
    shares: Shares,
}

fn with_batch(config: Config, batch: usize) -> Config {
    Config {
        batch,
        // Every ciphertext of a batch may have a table of its own.
        tables: config.tables.max(batch.min(Config::MOST)),
        ..config
    }
}

impl Search<'_> {
    fn architectures(&self) -> Vec<Architecture> {
        let has_widths = |known: &Architecture| !known.widths(&self.plan.shape).is_empty();
        match self.request.architecture {
            Some(architecture) => vec![architecture],
            None => Architecture::ALL.into_iter().filter(has_widths).collect(),
        }
    }

    fn config(&self, architecture: Architecture, width: usize) -> Config {
        let config = Config {
            deep: self.request.clock.is_fast(),
            ..Config::new(architecture, width)
        };
        with_batch(config, self.request.batch.unwrap_or(Config::BATCH))
    }

    fn narrowest(&self) -> Config {
        let architecture = self.architectures()[0];
        let widths = architecture.widths(&self.plan.shape);
        self.config(architecture, widths.first().copied().unwrap_or(2))
    }

    fn options(&self, kernels: usize) -> Options {
        Options {
            key_switch: self.key_switch,
            port_bits: self.request.clock.port_bits(),
            // A whole kernel leaves its die little room.
            lean: self.key_switch && kernels > 1 && self.request.goal == Goal::Rate,
        }
    }

    fn map(&self, config: Config) -> Option<Map> {
        let layout = config
            .fault(&self.plan.shape)
            .is_none()
            .then(|| Layout::new(self.plan, config));
        Map::new(layout?, self.options(1)).ok()
    }

    fn has_ports(&self, config: Config, kernels: usize) -> bool {
        let map = self.map(config);
        map.is_some_and(|map| kernels * map.ports().len() <= MOST_PORTS)
    }

    /// The least batch from `least` up whose key the HBM can deliver.
    fn fed(&self, config: Config, least: usize, kernels: usize) -> Option<Config> {
        let is_fed = |&config: &Config| {
            let layout = Layout::new(self.plan, config);
            100 * layout.key_transfers() <= KEY_LOAD_PERCENT * layout.cycles_per_turn()
                && self.has_ports(config, kernels)
        };
        // Ports halve each time that the batch doubles, and beyond this the loop is mostly padding.
        let most = (4 * least).clamp(Config::BATCH, Config::MOST);
        (least..=most)
            .map(|batch| with_batch(config, batch))
            .find(is_fed)
    }

    /// The kernel, with another batch if that is open and the goal or the clock wants one.
    fn kernel(&self, config: Config, kernels: usize) -> Option<Kernel> {
        let Request {
            batch, goal, clock, ..
        } = *self.request;
        if batch.is_some() || (goal == Goal::Rate && !clock.is_fast()) {
            return Kernel::try_build(self.plan, config);
        }
        let cycles = match Kernel::build(self.plan, config) {
            Ok(kernel) if goal == Goal::Rate => return Some(kernel),
            Ok(kernel) => kernel.pipeline_cycles,
            Err(cycles) => cycles,
        };
        let least = cycles.div_ceil(config.cycles_per_cmux(&self.plan.shape));
        Kernel::try_build(self.plan, self.fed(config, least, kernels)?)
    }

    fn assemble(&self, kernel: Kernel, kernels: usize) -> Build {
        Build {
            shell: Shell::generate(&kernel.layout, self.options(kernels)),
            kernel,
            kernels,
            card: self.request.card,
            clock: self.request.clock,
        }
    }

    fn trial(&self, config: Config, kernels: usize) -> Option<Trial> {
        let build = self.assemble(self.kernel(config, kernels)?, kernels);
        let card = self.request.card;
        let units = Units::of(build.design(), &build.kernel.layout);
        let cuts = match kernels {
            1 => units.best_cuts(card),
            _ => Cuts::default(),
        };
        Some(Trial {
            config: Config { cuts, ..config },
            pressure: units.pressure(cuts, card),
            shares: Shares::of(units.all, card),
        })
    }

    /// Trades LUTs against DSPs until the dies hold the shape, or the trade stops helping.
    fn balance(&self, config: Config, kernels: usize) -> Option<Trial> {
        let mut best = self.trial(config, kernels)?;
        let (used, most) = (best.shares, Shares::GUIDELINE);
        let lacks_luts = used.luts / most.luts > used.dsps / most.dsps;
        for luts_per_dsp in if lacks_luts { CHEAPER } else { DEARER } {
            if !(1.0..MOST_GAIN).contains(&best.pressure) {
                break;
            }
            match self.trial(
                Config {
                    luts_per_dsp,
                    ..config
                },
                kernels,
            ) {
                Some(trial) if trial.pressure <= best.pressure => best = trial,
                _ => break,
            }
        }
        Some(best)
    }

    fn stated(&self, width: usize) -> Result<Build, Refusal> {
        let config = self.config(self.architectures()[0], width);
        let kernels = self.request.kernels.unwrap_or(1);
        let is_sound = config.fault(&self.plan.shape).is_none();
        let trial = is_sound.then(|| self.balance(config, kernels)).flatten();
        // If the crossings make the loop too long, it is better left uncut than refused.
        let balanced = trial.and_then(|trial| self.kernel(trial.config, kernels));
        let kernel = match balanced {
            Some(kernel) => kernel,
            None => Kernel::generate(self.plan, config)?,
        };
        if kernels > 1
            && !self.has_ports(kernel.layout.config, kernels)
            && self.map(kernel.layout.config).is_some()
        {
            return Err(refusal(format!(
                "{kernels} kernels {config} need more than a card's {MOST_PORTS} HBM ports"
            )));
        }
        Ok(self.assemble(kernel, kernels))
    }

    /// Every shape and number of kernels that is not plainly too large, the most promising first.
    fn candidates(&self) -> Vec<(Config, usize)> {
        let (shape, formats, card) = (&self.plan.shape, &self.plan.formats, self.request.card);
        // Each point of the key that a cycle meets takes three multipliers, and the transforms
        // take at least half as many again.
        let products = 3 * shape.rows() * shape.columns() * shape.points();
        let area = formats.spectrum().width() * formats.key_mask.width();
        let least_dsps = |config: &Config| {
            (products / config.cycles_per_cmux(shape)) as u64
                * u64::from(area / (27 * 18)).max(1)
                * 3
                / 2
        };
        let counts = self
            .request
            .kernels
            .map_or(vec![card.dies(), 1], |count| vec![count]);
        let mut candidates = Vec::new();
        for architecture in self.architectures() {
            for width in architecture.widths(shape) {
                let config = self.config(architecture, width);
                for &kernels in &counts {
                    let dies = if kernels == 1 { card.dies() } else { 1 };
                    let room = (dies as u64 * card.die().dsps) as f64 * Shares::GUIDELINE.dsps;
                    if least_dsps(&config) as f64 <= room {
                        candidates.push((config, kernels));
                    }
                }
            }
        }
        candidates.sort_by_key(|&(config, kernels)| {
            let cycles = config.cycles_per_cmux(shape);
            let sharers = if self.request.goal == Goal::Rate {
                kernels
            } else {
                1
            };
            // Six is a multiple of every count. In a tie, nothing wide crosses between copies.
            (6 * cycles / sharers, std::cmp::Reverse(kernels))
        });
        candidates
    }

    fn best(&self) -> Option<Build> {
        // If not even the narrowest kernel can have a shell, the kernel alone is the most to be had.
        let needs_shell = self.map(self.narrowest()).is_some();
        let fitting = |(config, kernels): (Config, usize)| {
            if config.fault(&self.plan.shape).is_some() {
                return None;
            }
            let trial = self
                .balance(config, kernels)
                .filter(|trial| trial.pressure <= 1.0)?;
            let kernel = self.kernel(trial.config, kernels)?;
            let is_served =
                self.has_ports(kernel.layout.config, kernels) || (!needs_shell && kernels == 1);
            is_served
                .then(|| self.assemble(kernel, kernels))
                .filter(Build::fits)
        };
        let mut builds = self.candidates().into_iter().filter_map(fitting);
        match self.request.goal {
            Goal::Rate => builds.next(),
            // The widest has the shortest loop, unless a narrower one wastes less of it or is not cut.
            Goal::Latency => builds
                .take(3)
                .min_by_key(|build| build.kernel.layout.cycles_per_batch()),
        }
    }

    fn nothing_fits(&self) -> Refusal {
        let wanted = self.narrowest();
        let reason = wanted.fault(&self.plan.shape).unwrap_or_else(|| {
            format!(
                "none has a loop as short as a batch of {} and is small enough",
                wanted.batch
            )
        });
        let nearest = match Kernel::generate(self.plan, wanted) {
            Ok(_) => nearest(self.plan, wanted),
            Err(refusal) => refusal.nearest,
        };
        Refusal {
            reason: format!("no such kernel fits a {}: {reason}", self.request.card),
            nearest,
        }
    }
}
