//! A function of a sum, known only on the phases that the sum can take. What it leaves open is
//! the room that the passes work in.

use super::ticks::{Tick, TickSet, Torus};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

/// A function that one bootstrap can compute: each phase stands in the middle of a box that is
/// twice the margin wide, and phases half a turn apart have opposite values.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::passes) struct Function {
    /// A hash of the rest.
    pub digest: u64,
    pub torus: Torus,
    /// A power of two.
    pub margin: Tick,
    /// Each phase with its value, in order. There is at least one.
    pub points: Vec<(Tick, Tick)>,
    /// The phases.
    pub reach: TickSet,
    /// The values.
    pub image: TickSet,
    /// The least factor, a power of two, that takes all values to one phase.
    pub period: i32,
}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest);
    }
}

impl Function {
    /// The function through `points`, if they agree and a bootstrap can compute it.
    pub fn new(
        torus: Torus,
        margin: Tick,
        points: impl IntoIterator<Item = (Tick, Tick)>,
    ) -> Option<Rc<Self>> {
        let (mut table, mut listed) = (PartialTable::new(torus), Vec::new());
        for (phase, value) in points {
            listed.push((phase, value));
            let is_centred = (phase - listed[0].0) % (2 * margin) == 0;
            if !is_centred || !table.set(phase, value) {
                return None;
            }
        }
        (!listed.is_empty()).then(|| Self::unchecked(torus, margin, listed))
    }

    /// What stands for an input, which is no bootstrap and has no margin.
    pub fn identity(torus: Torus, phases: impl Iterator<Item = Tick>) -> Rc<Self> {
        Self::unchecked(torus, 0, phases.map(|phase| (phase, phase)).collect())
    }

    fn unchecked(torus: Torus, margin: Tick, mut points: Vec<(Tick, Tick)>) -> Rc<Self> {
        for (phase, value) in &mut points {
            (*phase, *value) = (torus.wrap(*phase), torus.wrap(*value));
        }
        points.sort_unstable();
        points.dedup();
        let mut hasher = DefaultHasher::new();
        (margin, &points).hash(&mut hasher);
        let differences = points.iter().map(|point| point.1 - points[0].1);
        let spacing = differences.fold(torus.turn(), |all, difference| all | difference);
        Rc::new(Self {
            period: torus.turn() >> spacing.trailing_zeros(),
            digest: hasher.finish(),
            torus,
            margin,
            reach: TickSet::new(torus, points.iter().map(|point| point.0)),
            image: TickSet::new(torus, points.iter().map(|point| point.1)),
            points,
        })
    }

    pub fn box_width(&self) -> Tick {
        2 * self.margin
    }

    pub fn at(&self, phase: Tick) -> Option<Tick> {
        let phase = self.torus.wrap(phase);
        let place = self.points.binary_search_by_key(&phase, |point| point.0);
        Some(self.points[place.ok()?].1)
    }

    /// The same function where `keeps` holds for its phase and value, or all of it if that is
    /// nowhere.
    pub fn restricted(self: &Rc<Self>, keeps: impl Fn(Tick, Tick) -> bool) -> Rc<Self> {
        let points = self.points.iter().copied();
        let kept = points.filter(|&(phase, value)| keeps(phase, value));
        if [0, self.points.len()].contains(&kept.clone().count()) {
            return Rc::clone(self);
        }
        Self::unchecked(self.torus, self.margin, kept.collect())
    }

    /// The function that gives the same values for `sign` × (phase − `origin`).
    pub fn moved(&self, origin: Tick, sign: i32) -> Rc<Self> {
        let points = self.points.iter();
        let moved = points.map(|&(phase, value)| (sign * (phase - origin), value));
        Self::unchecked(self.torus, self.margin, moved.collect())
    }

    /// The function with `change` made to each value, if a bootstrap can compute it.
    pub fn mapped(&self, change: impl Fn(Tick) -> Tick) -> Option<Rc<Self>> {
        let points = self.points.iter();
        let changed = points.map(|&(phase, value)| (phase, change(value)));
        Self::new(self.torus, self.margin, changed)
    }

    /// The constant by which it exceeds `other` on all phases where that is given, if there is one.
    pub fn excess_over(&self, other: impl Fn(Tick) -> Option<Tick>) -> Option<Tick> {
        let points = self.points.iter();
        let excesses = points.filter_map(|&(phase, value)| Some(value - other(phase)?));
        self.torus.only(excesses)
    }
}

/// A negacyclic table that is being filled in, with an entry for each tick.
#[derive(Clone)]
pub(in crate::passes) struct PartialTable {
    torus: Torus,
    entries: Vec<Option<Tick>>,
}

impl PartialTable {
    pub fn new(torus: Torus) -> Self {
        let entries = vec![None; torus.turn() as usize];
        Self { torus, entries }
    }

    pub fn at(&self, phase: Tick) -> Option<Tick> {
        self.entries[self.torus.wrap(phase) as usize]
    }

    /// Sets an entry and its opposite, unless it already holds another value.
    #[must_use]
    pub fn set(&mut self, phase: Tick, value: Tick) -> bool {
        let torus = self.torus;
        if let Some(held) = self.at(phase) {
            return held == torus.wrap(value);
        }
        self.entries[torus.wrap(phase) as usize] = Some(torus.wrap(value));
        self.entries[torus.wrap(phase + torus.half_turn()) as usize] = Some(torus.wrap(-value));
        true
    }
}
