//! What a design puts on each die, against what AMD advises for one (UG1393).

use super::card::Card;
use fpt_hdl::{Design, Resources};

/// The blocks that a floorplan names, by their kind of module. The first has every other kind.
const BLOCKS: [(&str, &str); 5] = [
    ("ports and accumulator loop", ""),
    ("key switch", "key_switch"),
    ("FFT", "fft"),
    ("multiply-accumulate", "products"),
    ("inverse FFT", "inverse_fft"),
];

/// Shares of what a card's platform leaves of one die.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shares {
    /// Of its LUTs.
    pub luts: f64,
    /// Of its flip-flops.
    pub flip_flops: f64,
    /// Of its DSPs.
    pub dsps: f64,
    /// Of its block RAMs.
    pub brams: f64,
}

impl Shares {
    /// AMD's guideline. Flip-flops beyond it draw a warning, and rule no design out.
    pub const GUIDELINE: Self = Self {
        luts: 0.7,
        flip_flops: 0.5,
        dsps: 0.8,
        brams: 0.8,
    };

    /// What `used` takes of a die of `card`.
    pub fn of(used: Resources, card: Card) -> Self {
        let die = card.die();
        let share = |used: u64, all: u64| used as f64 / all as f64;
        Self {
            luts: share(used.luts, die.luts),
            flip_flops: share(used.flip_flops, die.flip_flops),
            dsps: share(used.dsps, die.dsps),
            brams: share(used.half_brams, die.half_brams),
        }
    }

    /// The largest share.
    pub fn load(self) -> f64 {
        self.luts
            .max(self.flip_flops)
            .max(self.dsps)
            .max(self.brams)
    }

    /// How near it is to being ruled out, which it is above 1.
    pub fn pressure(self) -> f64 {
        let most = Self::GUIDELINE;
        (self.luts / most.luts)
            .max(self.dsps / most.dsps)
            .max(self.brams / most.brams)
            .max(self.flip_flops)
    }
}

/// What is assigned to one die.
#[derive(Clone, Debug, Default)]
pub struct Die {
    /// The names of the blocks that are on it, whole or in part.
    pub blocks: Vec<&'static str>,
    /// What they take of it.
    pub shares: Shares,
    /// The paths of their instances, from the top module.
    pub(crate) cells: Vec<String>,
}

impl Die {
    /// Whether it is within the limits on LUTs, DSPs and block RAMs, and has its flip-flops.
    pub fn fits(&self) -> bool {
        self.shares.pressure() <= 1.0
    }
}

/// The resources of each module with its instances, from those of each without them.
pub(super) fn with_instances(design: &Design, own: &[Resources]) -> Vec<Resources> {
    let mut whole: Vec<Resources> = Vec::new();
    for (module, &own) in own.iter().enumerate() {
        whole.push(own + design.children(module).map(|child| whole[child]).sum());
    }
    whole
}

/// The dies of one kernel, with or without its shell, up to the last that it uses.
pub(crate) fn dies(design: &Design, own: &[Resources], card: Card) -> Vec<Die> {
    #[derive(Clone, Default)]
    struct Tally {
        used: Resources,
        has: [bool; BLOCKS.len()],
        cells: Vec<String>,
    }
    let whole = with_instances(design, own);
    let mut tallies = vec![Tally::default()];
    let mut pending = vec![(design.top(), String::new())];
    while let Some((module, prefix)) = pending.pop() {
        tallies[0].used = tallies[0].used + own[module];
        for (index, child) in design.children(module).enumerate() {
            let path = prefix.clone() + &design.instance_name(module, index);
            let kind = design.kind(child);
            if kind == "kernel" {
                pending.push((child, path + "/"));
                continue;
            }
            let die = design.die(module, index).unwrap_or(0);
            tallies.resize(tallies.len().max(die + 1), Tally::default());
            let block = BLOCKS.iter().position(|block| block.1 == kind);
            let tally = &mut tallies[die];
            tally.used = tally.used + whole[child];
            tally.has[block.unwrap_or(0)] |= kind != "crossing";
            tally.cells.push(path);
        }
    }
    let die = |tally: Tally| {
        let present = BLOCKS.iter().zip(tally.has).filter(|(_, has)| *has);
        Die {
            blocks: present.map(|(block, _)| block.0).collect(),
            shares: Shares::of(tally.used, card),
            cells: tally.cells,
        }
    };
    tallies.into_iter().map(die).collect()
}
