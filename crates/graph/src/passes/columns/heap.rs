//! A number as a heap of addends in columns, and the bootstraps that reduce it to its digits.

use crate::passes::draft::{Draft, Function, Tick};
use crate::passes::share::Packer;
use fpt_core::graph::Sum;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

/// How far a sum looks for an addend that still fits, which keeps the time linear.
const MAX_PASSED_OVER: usize = 64;

/// How digits stand on the torus.
#[derive(Clone, Copy)]
pub(super) struct Digits {
    /// The phase of a one, which is also the width of a box.
    pub step: Tick,
    /// What a column counts for, in units of the one below.
    pub radix: i32,
    /// The values that one table tells apart.
    pub capacity: i32,
}

impl Digits {
    /// Those of a draft whose largest input is a full digit, and whose tables have room for two.
    pub fn of(draft: &Draft) -> Option<Self> {
        let inputs = 0..draft.computed().start;
        let radix = inputs
            .map(|input| draft[input].function.image.len())
            .max()? as i32;
        let step = draft
            .computed()
            .map(|signal| draft[signal].function.box_width())
            .min()?;
        let capacity = draft.torus.half_turn() / step;
        (radix >= 2 && capacity >= radix * radix).then_some(Self {
            step,
            radix,
            capacity,
        })
    }

    /// The least and the greatest value of `signal`, if it takes only whole steps.
    pub fn bounds(self, draft: &Draft, signal: u32) -> Option<(i32, i32)> {
        let image = &draft[signal].function.image;
        let is_whole = image.iter().all(|phase| phase % self.step == 0);
        let least = image.iter().next()?;
        let most = image.iter().last()?;
        is_whole.then_some((least / self.step, most / self.step))
    }

    /// `weight` times `signal` less the least that this can be, and that least value.
    pub fn addend(self, draft: &Draft, signal: u32, weight: i32) -> Option<(Addend, i32)> {
        let (low, high) = self.bounds(draft, signal)?;
        let least = (weight * low).min(weight * high);
        let addend = Addend {
            sum: (Sum::of(signal) * weight).plus(draft.torus.phase(-least * self.step)),
            most: weight.abs() * (high - low),
            level: draft[signal].level,
        };
        Some((addend, least))
    }

    /// The digits of Σ `constants[k]`·radix^k, in as many columns.
    pub fn of_constant(self, constants: &[i32]) -> Vec<i32> {
        let digit = |carry: &mut i32, constant: &i32| {
            let total = constant + *carry;
            *carry = total.div_euclid(self.radix);
            Some(total.rem_euclid(self.radix))
        };
        constants.iter().scan(0, digit).collect()
    }
}

/// A sum whose value is a whole number from zero to `most`.
#[derive(Clone, Default)]
pub(super) struct Addend {
    pub sum: Sum,
    pub most: i32,
    /// The bootstraps on the longest path to it.
    pub level: u32,
}

impl Addend {
    pub fn plus(&self, other: &Self) -> Self {
        Self {
            sum: self.sum.clone() + other.sum.clone(),
            most: self.most + other.most,
            level: self.level.max(other.level),
        }
    }

    pub fn times(&self, factor: i32) -> Self {
        Self {
            sum: self.sum.clone() * factor,
            most: self.most * factor,
            level: self.level,
        }
    }
}

/// Adds signals to a draft, and counts their rotations.
pub(super) struct Heaper<'a, 'rule> {
    pub draft: &'a mut Draft<'rule>,
    pub packer: &'a mut Packer,
    pub digits: Digits,
    pub rotations: usize,
}

impl Heaper<'_, '_> {
    pub fn constant(&self, value: i32) -> Addend {
        Addend {
            sum: Sum::clear(self.draft.torus.phase(value * self.digits.step)),
            most: value,
            level: 0,
        }
    }

    /// Whether one bootstrap can read `addend`.
    pub fn fits(&self, addend: &Addend) -> bool {
        addend.most < self.digits.capacity && self.draft.admits(&addend.sum, self.digits.step / 2)
    }

    /// Bootstraps `addend` through each of `tables`, which have an entry for each of its values.
    pub fn look_up(&mut self, addend: &Addend, tables: &[Vec<i32>]) -> Option<Vec<Addend>> {
        let Digits { step, capacity, .. } = self.digits;
        let is_small = |value: &i32| (0..capacity).contains(value);
        if !self.fits(addend) || !tables.iter().flatten().all(is_small) {
            return None;
        }
        let (mut results, mut functions) = (Vec::new(), Vec::new());
        for table in tables {
            let points = (0..=addend.most).map(|x| (x * step, table[x as usize] * step));
            let function = Function::new(self.draft.torus, step / 2, points)?;
            let most = function.image.iter().last()? / step;
            let place = self.draft.new_place();
            functions.push(Rc::clone(&function));
            results.push(Addend {
                sum: Sum::of(self.draft.add(addend.sum.clone(), function, place)),
                most,
                level: addend.level + 1,
            });
        }
        self.rotations += self.packer.rotations(functions);
        Some(results)
    }

    /// Bootstraps `addend` into the digits of `value` of it, and puts them in `columns`.
    pub fn split_into(
        &mut self,
        columns: &mut [Vec<Addend>],
        addend: &Addend,
        value: impl Fn(i32) -> i32,
    ) -> Option<()> {
        let radix = self.digits.radix;
        let values = (0..=addend.most).map(&value);
        let mut tables = vec![Vec::from_iter(values.clone().map(|value| value % radix))];
        if columns.len() > 1 && values.clone().any(|value| value >= radix) {
            tables.push(values.map(|value| value / radix).collect());
        }
        for (column, digit) in columns.iter_mut().zip(self.look_up(addend, &tables)?) {
            column.push(digit);
        }
        Some(())
    }

    /// Reduces the first of `columns` to one fresh digit, and puts its carries in the next.
    /// Addends that are ready early are taken first, and each sum is filled as far as it fits.
    pub fn reduce(&mut self, columns: &mut [Vec<Addend>]) -> Option<Addend> {
        let (mut waiting, mut arrivals) = (Waiting::new(), 0..);
        loop {
            for (addend, arrival) in columns[0].drain(..).zip(&mut arrivals) {
                waiting.insert((addend.level, Reverse(addend.most), arrival), addend);
            }
            let before = waiting.len();
            let total = self.take_a_sum(&mut waiting);
            if !waiting.is_empty() && before - waiting.len() < 2 {
                return None;
            }
            self.split_into(columns, &total, |value| value)?;
            if waiting.is_empty() {
                return columns[0].pop();
            }
        }
    }

    fn take_a_sum(&self, waiting: &mut Waiting) -> Addend {
        let (mut total, mut passed_over) = (Addend::default(), Vec::new());
        while passed_over.len() < MAX_PASSED_OVER
            && let Some((turn, addend)) = waiting.pop_first()
        {
            let has_room = total.most + addend.most < self.digits.capacity;
            let wider = has_room.then(|| total.plus(&addend));
            match wider.filter(|wider| self.fits(wider)) {
                Some(wider) => total = wider,
                None => passed_over.push((turn, addend)),
            }
        }
        waiting.extend(passed_over);
        total
    }
}

/// A column's addends by their level, then the largest first, then in the order of their arrival.
type Waiting = BTreeMap<(u32, Reverse<i32>, usize), Addend>;
