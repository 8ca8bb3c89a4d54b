//! A graph under edit: how to look at it, and the changes that add no noise to any sum.

use super::function::Function;
use super::order::Renumbering;
use super::signal::{Output, Place, Reader, Signal};
use super::ticks::{Tick, TickSet, Torus};
use crate::noise::{Mark, NoiseLoad, NoiseSource, NoiseTerm};
use fpt_core::graph::{Input, Source, Sum, Term};
use rustc_hash::FxHashMap;
use std::ops::{Index, Range};
use std::rc::Rc;

/// The most terms in an edited sum, however little the noise. It keeps the time linear.
const MAX_TERMS: usize = 128;

/// Signals and outputs, with the rule that their noise must keep to.
pub(in crate::passes) struct Draft<'rule> {
    pub torus: Torus,
    pub inputs: &'rule [Input],
    pub outputs: Vec<Output>,
    /// The inputs come first. In a tidy draft, each reads only earlier ones.
    pub(super) signals: Vec<Signal>,
    /// For each signal, all its readers, and perhaps some that no longer are.
    pub(super) readers: Vec<Vec<Reader>>,
    rotations: u32,
    rule: &'rule dyn Fn(NoiseLoad) -> bool,
    /// What the attempt at hand has overwritten.
    pub(super) journal: Vec<Overwritten>,
}

pub(super) enum Overwritten {
    Signal(u32, Signal),
    Output(u32, Sum),
}

impl Index<u32> for Draft<'_> {
    type Output = Signal;

    fn index(&self, signal: u32) -> &Signal {
        &self.signals[signal as usize]
    }
}

/// Looking.
impl<'rule> Draft<'rule> {
    /// The signals that are not inputs.
    pub fn computed(&self) -> Range<u32> {
        self.inputs.len() as u32..self.signals.len() as u32
    }

    pub fn have_one_sum(&self, a: u32, b: u32) -> bool {
        self[a].mark == self[b].mark && self[a].sum == self[b].sum
    }

    /// The signals, gathered by their sums and boxes. Those of a family could share a table.
    pub fn families(&self) -> Vec<Vec<u32>> {
        let (mut places, mut families) = (FxHashMap::default(), Vec::<Vec<u32>>::new());
        for signal in self.computed() {
            let Signal { sum, function, .. } = &self[signal];
            let centre = function.points[0].0 % function.box_width();
            let place = places.entry((sum, function.margin, centre));
            let place = *place.or_insert(families.len());
            families.resize_with(families.len().max(place + 1), Vec::new);
            families[place].push(signal);
        }
        families
    }

    pub fn functions(&self, signals: &[u32]) -> Vec<Rc<Function>> {
        let function = |&signal: &u32| Rc::clone(&self[signal].function);
        signals.iter().map(function).collect()
    }

    /// `signals`, gathered by their rotations.
    pub fn by_rotation(&self, signals: &[u32]) -> Vec<Vec<u32>> {
        let rotation = |signal: &u32| self[*signal].place.rotation;
        let mut signals = signals.to_vec();
        signals.sort_by_key(rotation);
        let rotations = signals.chunk_by(|a, b| rotation(a) == rotation(b));
        let mut rotations = Vec::from_iter(rotations.map(<[u32]>::to_vec));
        // The rotations' own numbers still tell of the order that the graph came in.
        rotations.sort_unstable();
        rotations
    }

    /// Whether any of `signals` shares its rotation, and so cannot change its table alone.
    pub fn share_a_rotation(&self, signals: &[u32]) -> bool {
        signals.iter().any(|&signal| self[signal].is_sharing)
    }

    pub fn readers(&self, signal: u32) -> Vec<Reader> {
        let mut readers = Vec::from_iter(self.each_reader(signal));
        readers.sort_unstable();
        readers.dedup();
        readers
    }

    pub fn is_read_only_by(&self, signal: u32, is_allowed: impl Fn(&Reader) -> bool) -> bool {
        self.each_reader(signal).all(|reader| is_allowed(&reader))
    }

    pub(super) fn each_reader(&self, signal: u32) -> impl Iterator<Item = Reader> {
        let listed = self.readers[signal as usize].iter().copied();
        listed.filter(move |&reader| self.weight_in(reader, signal) != 0)
    }

    pub fn weight_in(&self, reader: Reader, signal: u32) -> i32 {
        let terms = self.sum_of(reader).map_or(&[][..], Sum::terms);
        let place = terms.binary_search_by_key(&signal, |term| term.value);
        place.map_or(0, |place| terms[place].weight)
    }

    /// There is none if the reader is yet to be added, or was added by an attempt that failed.
    pub(super) fn sum_of(&self, reader: Reader) -> Option<&Sum> {
        match reader {
            Reader::Signal(signal) => Some(&self.signals.get(signal as usize)?.sum),
            Reader::Output(index) => Some(&self.outputs.get(index as usize)?.sum),
        }
    }

    /// The phases of `sum` if its terms had nothing to do with one another.
    pub fn loose_reach(&self, sum: &Sum) -> TickSet {
        let constant = TickSet::new(self.torus, [self.torus.tick(sum.constant())]);
        sum.terms().iter().fold(constant, |reach, term| {
            let image = self[term.value].function.image.iter();
            reach.plus(image.map(|value| value.wrapping_mul(term.weight)))
        })
    }

    /// `sum` with each signal that has a `form` written out, and each weight as small as it can be.
    pub fn expand<'a>(&self, sum: &Sum, form: impl Fn(u32) -> Option<&'a Sum>) -> Sum {
        let parts = sum.terms().iter().map(|&term| match form(term.value) {
            Some(form) => form.clone() * term.weight,
            None => Sum::new([term], 0),
        });
        self.lightened(parts.sum::<Sum>().plus(sum.constant()))
    }

    /// A multiple of a signal's period is a clear phase, and need not bring the signal's noise.
    pub fn lightened(&self, sum: Sum) -> Sum {
        let mut constant = sum.constant();
        let terms = Vec::from_iter(sum.terms().iter().map(|&Term { value, weight }| {
            let function = &self[value].function;
            let period = function.period;
            let lighter = match 2 * weight.abs() <= period {
                true => weight,
                false => (weight + period / 2).rem_euclid(period) - period / 2,
            };
            let shed = (weight - lighter).wrapping_mul(function.points[0].1);
            constant = constant.wrapping_add(self.torus.phase(shed));
            Term {
                value,
                weight: lighter,
            }
        }));
        Sum::new(terms, constant)
    }

    /// The noise of `sum`. All rotations of one mask count as one, since a run would take them for
    /// repeats.
    pub fn load(&self, sum: &Sum, margin: Tick) -> NoiseLoad {
        let term = |&Term { value, weight }: &Term| {
            let Signal { mark, place, .. } = &self[value];
            let source = match self.inputs.get(value as usize) {
                Some(input) if input.source == Source::Caller => NoiseSource::Caller,
                Some(_) => mark.source(),
                None => mark
                    .source()
                    .at(place.rotation, self.torus.phase(place.shift)),
            };
            NoiseTerm { source, weight }
        };
        NoiseLoad::of(sum.terms().iter().map(term), self.torus.phase(margin))
    }

    /// A figure by which to rank sums.
    pub fn noisiness(&self, sum: &Sum) -> u64 {
        self.load(sum, 0).squared_norm as u64
    }

    pub fn admits(&self, sum: &Sum, margin: Tick) -> bool {
        sum.terms().len() <= MAX_TERMS && (self.rule)(self.load(sum, margin))
    }
}

/// Changing.
impl<'rule> Draft<'rule> {
    pub fn new(
        torus: Torus,
        inputs: &'rule [Input],
        rule: &'rule dyn Fn(NoiseLoad) -> bool,
    ) -> Self {
        let mut draft = Self {
            torus,
            inputs,
            outputs: Vec::new(),
            signals: Vec::new(),
            readers: Vec::new(),
            rotations: 0,
            rule,
            journal: Vec::new(),
        };
        for (index, input) in inputs.iter().enumerate() {
            let phases = input.phases.iter().map(|&phase| torus.tick(phase));
            let place = draft.new_place();
            draft.add(Sum::default(), Function::identity(torus, phases), place);
            draft.signals[index].mark = Mark::fresh(index);
            draft.signals[index].level = 0;
        }
        draft
    }

    /// A rotation that no signal has yet.
    pub fn new_place(&mut self) -> Place {
        self.rotations += 1;
        Place {
            rotation: self.rotations,
            shift: 0,
        }
    }

    /// Adds a signal that nothing reads yet.
    pub fn add(&mut self, sum: Sum, function: Rc<Function>, place: Place) -> u32 {
        let signal = self.signals.len() as u32;
        self.list_reader(Reader::Signal(signal), &sum);
        let levels = sum.terms().iter().map(|term| self[term.value].level);
        self.signals.push(Signal {
            level: 1 + levels.max().unwrap_or(0),
            ..Signal::new(sum, function, place)
        });
        self.readers.push(Vec::new());
        signal
    }

    pub fn add_output(&mut self, sum: Sum) {
        self.list_reader(Reader::Output(self.outputs.len() as u32), &sum);
        self.outputs.push(Output {
            reach: self.loose_reach(&sum),
            allowance: self.load(&sum, 0),
            sum,
        });
    }

    pub(super) fn list_reader(&mut self, reader: Reader, sum: &Sum) {
        for term in sum.terms() {
            if self.weight_in(reader, term.value) == 0 {
                self.readers[term.value as usize].push(reader);
            }
        }
    }

    pub fn normalise(&mut self, signal: u32) {
        self.signals[signal as usize].normalise();
    }

    /// Forgets the values of `signal` at all phases outside `reach`.
    pub fn restrict(&mut self, signal: u32, reach: &TickSet) {
        let function = &mut self.signals[signal as usize].function;
        *function = function.restricted(|phase, _| reach.contains(phase));
    }

    /// Makes the signals that nothing reads stay as they are.
    pub fn keep_unread(&mut self) {
        for signal in self.computed() {
            let is_unread = self.each_reader(signal).next().is_none();
            self.signals[signal as usize].is_kept = is_unread;
        }
    }

    /// Takes `signal` from among the readers of its terms, if nothing reads it.
    pub fn retire_if_unread(&mut self, signal: u32) {
        if self.each_reader(signal).next().is_none() {
            let signal = &mut self.signals[signal as usize];
            (signal.sum, signal.is_kept) = (Sum::default(), false);
        }
    }

    /// Gives each signal a rotation of its own.
    pub fn part_rotations(&mut self) {
        for signal in self.computed() {
            self.signals[signal as usize].place = self.new_place();
        }
    }

    /// Drops the dead signals, puts the rest in order of their levels, and normalises them.
    pub fn tidy(&mut self) {
        self.renumber(Renumbering::by_level(
            &self.signals,
            self.inputs.len(),
            &self.outputs,
        ));
    }

    /// [`Self::tidy`], into an order that does not depend on the one that the signals came in.
    pub fn tidy_canonically(&mut self) {
        self.renumber(Renumbering::by_structure(
            &self.signals,
            self.inputs.len(),
            &self.outputs,
        ));
    }

    fn renumber(&mut self, order: Renumbering) {
        self.signals = order.apply(std::mem::take(&mut self.signals), &mut self.outputs);
        self.readers = vec![Vec::new(); self.signals.len()];
        let mut sharers = vec![0u32; self.rotations as usize + 1];
        for (index, signal) in (0..).zip(&mut self.signals) {
            signal.normalise();
            sharers[signal.place.rotation as usize] += 1;
            for term in signal.sum.terms() {
                self.readers[term.value as usize].push(Reader::Signal(index));
            }
        }
        for (index, output) in (0..).zip(&self.outputs) {
            for term in output.sum.terms() {
                self.readers[term.value as usize].push(Reader::Output(index));
            }
        }
        for signal in &mut self.signals {
            signal.is_sharing = sharers[signal.place.rotation as usize] > 1;
        }
    }
}
