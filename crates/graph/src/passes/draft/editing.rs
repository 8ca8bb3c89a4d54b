//! A graph under edit. Every change to a sum goes through [`Draft::attempt`], which takes it back
//! unless all noise that it touches is admitted. So no pass can break that promise by itself.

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

pub(in crate::passes) struct Draft<'rule> {
    pub torus: Torus,
    pub inputs: &'rule [Input],
    pub outputs: Vec<Output>,
    /// The inputs come first. In a tidy draft, each reads only earlier ones.
    signals: Vec<Signal>,
    /// For each signal, all its readers, and perhaps some that no longer are.
    readers: Vec<Vec<Reader>>,
    rotations: u32,
    rule: &'rule dyn Fn(NoiseLoad) -> bool,
    /// What the attempt at hand has overwritten.
    journal: Vec<Overwritten>,
}

enum Overwritten {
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

    fn each_reader(&self, signal: u32) -> impl Iterator<Item = Reader> {
        let listed = self.readers[signal as usize].iter().copied();
        listed.filter(move |&reader| self.weight_in(reader, signal) != 0)
    }

    pub fn weight_in(&self, reader: Reader, signal: u32) -> i32 {
        let terms = self.sum_of(reader).map_or(&[][..], Sum::terms);
        let place = terms.binary_search_by_key(&signal, |term| term.value);
        place.map_or(0, |place| terms[place].weight)
    }

    /// There is none if the reader is yet to be added, or was added by an attempt that failed.
    fn sum_of(&self, reader: Reader) -> Option<&Sum> {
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

    fn is_bearable(&self, reader: Reader) -> bool {
        match reader {
            Reader::Signal(signal) => self.admits(&self[signal].sum, self[signal].function.margin),
            Reader::Output(index) => {
                let Output { sum, allowance, .. } = &self.outputs[index as usize];
                let load = self.load(sum, 0);
                load.squared_norm <= allowance.squared_norm
                    && load.mux_rotations <= allowance.mux_rotations
                    && load.total_weight <= allowance.total_weight
            }
        }
    }
}

/// Changes that add no noise to any sum.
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

    fn list_reader(&mut self, reader: Reader, sum: &Sum) {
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

/// Changes that must be admitted.
impl Draft<'_> {
    /// Makes the changes of `edit`, and takes them back if it gives up or a sum gets too noisy.
    pub fn attempt(&mut self, edit: impl FnOnce(&mut Self) -> Option<()>) -> bool {
        let count = self.signals.len();
        let is_done = edit(self).is_some() && self.touched().all(|sum| self.is_bearable(sum));
        if !is_done {
            while let Some(overwritten) = self.journal.pop() {
                match overwritten {
                    Overwritten::Signal(index, signal) => self.signals[index as usize] = signal,
                    Overwritten::Output(index, sum) => self.outputs[index as usize].sum = sum,
                }
            }
            self.signals.truncate(count);
            self.readers.truncate(count);
        }
        self.journal.clear();
        is_done
    }

    /// The sums that were changed, and then their readers, whose terms may now share their noise.
    fn touched(&self) -> impl Iterator<Item = Reader> {
        let changed = self.journal.iter().map(|overwritten| match *overwritten {
            Overwritten::Signal(signal, _) => Reader::Signal(signal),
            Overwritten::Output(index, _) => Reader::Output(index),
        });
        let signals = changed.clone().filter_map(|reader| match reader {
            Reader::Signal(signal) => Some(signal),
            Reader::Output(_) => None,
        });
        changed.chain(signals.flat_map(|signal| self.each_reader(signal)))
    }

    /// Attempts to read each sum in place of its signal, which it must equal.
    pub fn replace(&mut self, forms: &[(u32, Sum)]) -> bool {
        let is_done = self.attempt(|draft| {
            draft.substitute(forms);
            Some(())
        });
        if is_done {
            forms.iter().for_each(|form| self.retire_if_unread(form.0));
        }
        is_done
    }

    /// Attempts to give `signal` the `scaled` function, and its readers that much less weight.
    pub fn scale(&mut self, signal: u32, factor: i32, scaled: Rc<Function>) -> bool {
        let Signal { sum, place, .. } = self[signal].clone();
        !self[signal].is_sharing
            && self.attempt(|draft| {
                draft.redefine(signal, sum, scaled, place);
                for reader in draft.readers(signal) {
                    let weight = draft.weight_in(reader, signal);
                    let less = Sum::of(signal) * (weight - weight / factor);
                    draft.set_sum(reader, draft.sum_of(reader)?.clone() - less);
                }
                Some(())
            })
    }

    /// Within an attempt, writes out each signal as its form wherever it is read.
    pub fn substitute(&mut self, forms: &[(u32, Sum)]) {
        let mut readers = Vec::from_iter(forms.iter().flat_map(|form| self.each_reader(form.0)));
        readers.sort_unstable();
        readers.dedup();
        let form_of = |signal| Some(&forms.iter().find(|form| form.0 == signal)?.1);
        for reader in readers {
            let sum = self.sum_of(reader).expect("a reader has a sum");
            self.set_sum(reader, self.expand(sum, form_of));
        }
    }

    /// Within an attempt, computes `signal` in another way.
    pub fn redefine(&mut self, signal: u32, sum: Sum, function: Rc<Function>, place: Place) {
        self.set_sum(Reader::Signal(signal), self.lightened(sum));
        let signal = &mut self.signals[signal as usize];
        (signal.function, signal.place) = (function, place);
    }

    fn set_sum(&mut self, reader: Reader, sum: Sum) {
        self.list_reader(reader, &sum);
        self.journal.push(match reader {
            Reader::Signal(index) => {
                let signal = &mut self.signals[index as usize];
                let old = signal.clone();
                signal.set_sum(sum);
                Overwritten::Signal(index, old)
            }
            Reader::Output(index) => {
                let output = &mut self.outputs[index as usize];
                Overwritten::Output(index, std::mem::replace(&mut output.sum, sum))
            }
        });
    }
}
