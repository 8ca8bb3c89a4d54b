//! Where to cut one kernel's pipeline, so that it lies evenly on the dies.

use super::card::Card;
use super::floorplan::{Shares, with_instances};
use crate::rtl::{Cuts, Layout};
use fpt_hdl::{Design, Resources};

/// A die under no more pressure than this is not worth relieving by a further cut.
const COMFORTABLE: f64 = 0.85;

/// A design on one die, as the units of [`Cuts`] and all else.
pub(super) struct Units {
    /// For each unit and for their end, the sum of the units before it.
    before: Vec<Resources>,
    /// The first unit of the multiply-accumulate array, and the first after it.
    products: [usize; 2],
    pub all: Resources,
}

fn less(a: Resources, b: Resources) -> Resources {
    Resources {
        luts: a.luts - b.luts,
        flip_flops: a.flip_flops - b.flip_flops,
        dsps: a.dsps - b.dsps,
        half_brams: a.half_brams - b.half_brams,
    }
}

fn divided(all: Resources, parts: u64) -> Resources {
    Resources {
        luts: all.luts / parts,
        flip_flops: all.flip_flops / parts,
        dsps: all.dsps / parts,
        half_brams: all.half_brams / parts,
    }
}

impl Units {
    /// `design` is the uncut kernel of `layout`, with or without its shell.
    pub fn of(design: &Design, layout: &Layout) -> Self {
        let whole = with_instances(design, &design.estimate());
        let inverse = layout.plan.forward.len() + layout.slices();
        let products = [layout.plan.forward.len(), inverse];
        let mut units = vec![Resources::default(); inverse + layout.plan.inverse.len()];
        let of_kind = |module: usize, kind: &'static str| {
            let children = design.children(module);
            children.filter(move |&child| design.kind(child) == kind)
        };
        let kernel = of_kind(design.top(), "kernel")
            .next()
            .unwrap_or(design.top());
        for (kind, first) in [("fft", 0), ("inverse_fft", inverse)] {
            for transform in of_kind(kernel, kind) {
                for (unit, step) in units[first..].iter_mut().zip(of_kind(transform, "step")) {
                    *unit = *unit + whole[step];
                }
            }
        }
        let array = of_kind(kernel, "products").map(|part| whole[part]).sum();
        units[products[0]..inverse].fill(divided(array, layout.slices() as u64));

        let mut before = vec![Resources::default()];
        for unit in units {
            before.push(before[before.len() - 1] + unit);
        }
        Self {
            before,
            products,
            all: whole[design.top()],
        }
    }

    /// The pressure on the fullest die.
    pub fn pressure(&self, cuts: Cuts, card: Card) -> f64 {
        let beyond = |boundary: usize| {
            less(
                self.before[cuts.back[boundary]],
                self.before[cuts.out[boundary]],
            )
        };
        let dies = [
            less(self.all, beyond(0)),
            less(beyond(0), beyond(1)),
            beyond(1),
        ];
        let pressures = dies.map(|used| Shares::of(used, card).pressure());
        pressures.into_iter().fold(0.0, f64::max)
    }

    /// The cuts whose fullest die is emptiest. Among those that are comfortable, the fewest
    /// boundaries come first, and then an array that stays whole.
    pub fn best_cuts(&self, card: Card) -> Cuts {
        let end = self.before.len() - 1;
        let spans = |first: usize, last: usize| {
            (first..last).flat_map(move |out| (out + 1..=last).map(move |back| (out, back)))
        };
        let mut candidates = vec![Cuts::default()];
        for (out, back) in spans(0, end) {
            let further = spans(out, back).filter(|_| card.dies() > 2);
            candidates.extend(further.chain([(0, 0)]).map(|further| Cuts {
                out: [out, further.0],
                back: [back, further.1],
            }));
        }
        let rank = |&cuts: &Cuts| {
            let pressure = self.pressure(cuts, card);
            let boundaries = cuts.back.iter().filter(|&&back| back > 0).count();
            let array = self.products[0] + 1..self.products[1];
            let places = cuts.out.iter().chain(&cuts.back);
            let in_array = places.filter(|place| array.contains(place)).count();
            // Positive doubles are in the order of their bits.
            let strain = pressure.max(COMFORTABLE).to_bits();
            (strain, boundaries, in_array, pressure.to_bits())
        };
        candidates.into_iter().min_by_key(rank).unwrap_or_default()
    }
}
