//! Which die each block of a shell goes on. Blocks stay whole, so that the wide buses cross between
//! dies where the kernel has spare registers for it.

use super::Shell;
use crate::rtl::Card;
use fpt_hdl::{Design, Resources};

/// Each block's name, and the kinds of module in it. The first has every other kind, and with them
/// all that faces the HBM, so it stays on the first die.
const BLOCKS: [(&str, &[&str]); 5] = [
    ("ports and accumulator loop", &[]),
    ("key switch", &["key_switch"]),
    ("FFT", &["fft"]),
    ("multiply-accumulate", &["mac", "key_buffer"]),
    ("inverse FFT", &["inverse_fft"]),
];

/// The buses between [`BLOCKS`], with a weight that is high for one that is wide or has no spare
/// registers.
const BUSES: [(usize, usize, usize); 6] = [
    (0, 1, 3),
    (0, 2, 1),
    (0, 3, 2),
    (2, 3, 4),
    (3, 4, 2),
    (4, 0, 3),
];

/// A die that is no fuller than this is not worth relieving.
const COMFORTABLE: f64 = 0.7;

/// What is assigned to one die.
#[derive(Clone, Debug, Default)]
pub struct Die {
    /// The names of its blocks.
    pub blocks: Vec<&'static str>,
    /// The share that they take of its scarcest resource, by estimate.
    pub load: f64,
    /// The paths of their instances, from the top module.
    pub(crate) cells: Vec<String>,
}

/// A design's instances, sorted into [`BLOCKS`].
#[derive(Default)]
struct Survey {
    cells: [Vec<String>; BLOCKS.len()],
    resources: [Resources; BLOCKS.len()],
    /// The spare registers and the glue between blocks. They are left to the placer, so every die
    /// keeps room for all of them.
    loose: Resources,
}

impl Survey {
    fn of(design: &Design) -> Self {
        let own = design.estimate();
        let mut whole: Vec<Resources> = Vec::new();
        for (module, &own) in own.iter().enumerate() {
            whole.push(own + design.children(module).map(|child| whole[child]).sum());
        }
        let mut survey = Self::default();
        let mut pending = vec![(design.top(), String::new())];
        while let Some((module, prefix)) = pending.pop() {
            survey.loose = survey.loose + own[module];
            for (index, child) in design.children(module).enumerate() {
                let path = prefix.clone() + &design.instance_name(module, index);
                match design.kind(child) {
                    "kernel" => pending.push((child, path + "/")),
                    "crossing" => survey.loose = survey.loose + whole[child],
                    kind => {
                        let block = BLOCKS.iter().position(|(_, kinds)| kinds.contains(&kind));
                        let block = block.unwrap_or(0);
                        survey.resources[block] = survey.resources[block] + whole[child];
                        survey.cells[block].push(path);
                    }
                }
            }
        }
        survey
    }

    /// What `die` holds if each block is on the die of its `place`.
    fn die(&self, card: Card, place: &[usize], die: usize) -> Die {
        let here = |&block: &usize| place[block] == die && !self.cells[block].is_empty();
        let blocks = || (0..BLOCKS.len()).filter(here);
        let used: Resources = blocks().map(|block| self.resources[block]).sum();
        Die {
            blocks: blocks().map(|block| BLOCKS[block].0).collect(),
            load: (used + self.loose).share_of(card.die()),
            cells: blocks()
                .flat_map(|block| self.cells[block].clone())
                .collect(),
        }
    }
}

impl Shell {
    /// The dies of `card`, if whole blocks fit them. The fullest is as empty as it can be, and after
    /// that the buses are as short as they can be.
    pub fn floorplan(&self, card: Card) -> Option<Vec<Die>> {
        let (survey, count) = (Survey::of(&self.design), card.dies());
        let candidate = |number: usize| {
            let digit = |power| number / count.pow(power) % count;
            let place = [0, digit(0), digit(1), digit(2), digit(3)];
            let dies: Vec<_> = (0..count)
                .map(|die| survey.die(card, &place, die))
                .collect();
            let fullest = dies.iter().map(|die| die.load).fold(COMFORTABLE, f64::max);
            let length = BUSES.map(|(a, b, weight)| weight * place[a].abs_diff(place[b]).pow(2));
            (fullest, length.iter().sum::<usize>(), dies)
        };
        let candidates = (0..count.pow(BLOCKS.len() as u32 - 1)).map(candidate);
        let best = candidates.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        best.filter(|best| best.0 <= 1.0).map(|best| best.2)
    }
}
