//! Every change to a sum goes through [`Draft::attempt`], which takes it back unless all noise
//! that it touches is admitted. So no pass can break that promise by itself.

use super::function::Function;
use super::graph::{Draft, Overwritten};
use super::signal::{Output, Place, Reader, Signal};
use fpt_core::graph::Sum;
use rustc_hash::FxHashMap;
use std::rc::Rc;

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
        let forms = FxHashMap::from_iter(forms.iter().map(|(signal, form)| (*signal, form)));
        let form_of = |signal| forms.get(&signal).copied();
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
