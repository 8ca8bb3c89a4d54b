//! Finds the networks of adders in a draft. An adder splits a sum into its digit and its carry, so
//! adders that feed only one another keep the total. If one digit of each column comes out, these
//! are the digits of that total, however it is added up.

use super::heap::{Addend, Digits};
use crate::passes::draft::{Draft, Reader};
use rustc_hash::FxHashMap;

/// A signal that an adder reads.
#[derive(Clone)]
pub(super) struct Operand {
    pub signal: u32,
    pub weight: i32,
    /// Its share of the adder's sum, from zero up.
    pub addend: Addend,
    /// What its weighted value exceeds that by.
    pub least: i32,
}

/// Its operands' addends and its constant make `digit` + radix·`carry`.
struct Adder {
    operands: Vec<Operand>,
    constant: i32,
    /// Either is missing if nothing reads it.
    digit: Option<u32>,
    carry: Option<u32>,
    can_carry: bool,
}

/// The digits of Σ radix^k · (the operands and the constant of column k), in as many columns.
pub(super) struct Network {
    pub columns: Vec<Column>,
    /// The signals of each adder.
    pub adders: Vec<Vec<u32>>,
}

#[derive(Clone, Default)]
pub(super) struct Column {
    pub operands: Vec<Operand>,
    pub constant: i32,
    /// The signal that holds its digit, unless nothing reads that.
    pub digit: Option<u32>,
}

/// The networks of a tidy draft.
pub(super) fn networks(draft: &Draft, digits: Digits) -> Vec<Network> {
    let families = draft.families();
    let adders = families
        .iter()
        .filter_map(|family| adder(draft, digits, family));
    let links = Links::new(draft, adders.collect());
    let mut is_seen = vec![false; links.adders.len()];
    let mut networks = Vec::new();
    for first in 0..is_seen.len() {
        if !is_seen[first] {
            let members = links.connected(first, &mut is_seen);
            networks.extend(links.network(draft, digits, &members));
        }
    }
    networks
}

/// The adder that a family is, if it is one. Its sum may have been negated.
fn adder(draft: &Draft, digits: Digits, family: &[u32]) -> Option<Adder> {
    let signal = &draft[family[0]];
    let is_plain = family.len() <= 2 && signal.function.box_width() == digits.step;
    if !is_plain || draft.share_a_rotation(family) {
        return None;
    }
    [1, -1].into_iter().find_map(|sign| {
        let operands = signal.sum.terms().iter().map(|term| {
            let (signal, weight) = (term.value, sign * term.weight);
            let (addend, least) = digits.addend(draft, signal, weight)?;
            Some(Operand {
                signal,
                weight,
                addend,
                least,
            })
        });
        adder_of(
            draft,
            digits,
            family,
            sign,
            operands.collect::<Option<_>>()?,
        )
    })
}

fn adder_of(
    draft: &Draft,
    digits: Digits,
    family: &[u32],
    sign: i32,
    operands: Vec<Operand>,
) -> Option<Adder> {
    let Digits { step, radix, .. } = digits;
    let least: i32 = operands.iter().map(|operand| operand.least).sum();
    let most: i32 = operands.iter().map(|operand| operand.addend.most).sum();
    let bias = draft.torus.tick(draft[family[0]].sum.constant());
    let computes = |signal: u32, expected: &dyn Fn(i32) -> i32| {
        (0..=most).all(|total| {
            let value = draft[signal]
                .function
                .at(sign * (total + least) * step + bias);
            value.is_none_or(|value| value == expected(total) * step)
        })
    };
    (0..digits.capacity - most).find_map(|constant| {
        let is_digit = |&signal: &u32| computes(signal, &|total| (total + constant) % radix);
        let is_carry = |&signal: &u32| computes(signal, &|total| (total + constant) / radix);
        let digit = family.iter().copied().find(is_digit);
        let mut others = family
            .iter()
            .copied()
            .filter(|&signal| Some(signal) != digit);
        let carry = others.next();
        (carry.iter().all(is_carry) && others.next().is_none()).then(|| Adder {
            operands: operands.clone(),
            constant,
            digit,
            carry,
            can_carry: most + constant >= radix,
        })
    })
}

/// Adders, and the signals that go from one to another and nowhere else.
struct Links {
    adders: Vec<Adder>,
    /// For each such signal, the adder that reads it.
    reader: FxHashMap<u32, usize>,
    /// For each adder, those that it is linked to, and how many columns higher they stand.
    neighbours: Vec<Vec<(usize, i32)>>,
}

impl Links {
    fn new(draft: &Draft, adders: Vec<Adder>) -> Self {
        let mut maker = FxHashMap::default();
        for (index, adder) in adders.iter().enumerate() {
            maker.extend(adder.digit.map(|digit| (digit, (index, 0))));
            maker.extend(adder.carry.map(|carry| (carry, (index, 1))));
        }
        let mut reader = FxHashMap::default();
        let mut neighbours = vec![Vec::new(); adders.len()];
        for (index, adder) in adders.iter().enumerate() {
            let is_ours = |reader: &Reader| match *reader {
                Reader::Signal(signal) => [adder.digit, adder.carry].contains(&Some(signal)),
                Reader::Output(_) => false,
            };
            for operand in adder.operands.iter().filter(|operand| operand.weight == 1) {
                if let Some(&(source, rise)) = maker.get(&operand.signal)
                    && draft.is_read_only_by(operand.signal, is_ours)
                {
                    reader.insert(operand.signal, index);
                    neighbours[source].push((index, rise));
                    neighbours[index].push((source, -rise));
                }
            }
        }
        Self {
            adders,
            reader,
            neighbours,
        }
    }

    /// The adders that are linked to `first`, each with its column.
    fn connected(&self, first: usize, is_seen: &mut [bool]) -> Vec<(usize, usize)> {
        is_seen[first] = true;
        let (mut members, mut next) = (vec![(first, 0)], 0);
        while let Some(&(adder, column)) = members.get(next) {
            for &(neighbour, rise) in &self.neighbours[adder] {
                if !std::mem::replace(&mut is_seen[neighbour], true) {
                    members.push((neighbour, column + rise));
                }
            }
            next += 1;
        }
        let lowest = members.iter().map(|member| member.1).min().unwrap_or(0);
        let placed = |(adder, column): (usize, i32)| (adder, (column - lowest) as usize);
        members.into_iter().map(placed).collect()
    }

    /// The network of `members`, if just one digit of each column leaves it.
    fn network(
        &self,
        draft: &Draft,
        digits: Digits,
        members: &[(usize, usize)],
    ) -> Option<Network> {
        let column_of = FxHashMap::from_iter(members.iter().copied());
        let highest = members.iter().map(|member| member.1).max()?;
        let mut columns = vec![Column::default(); highest + 2];
        let mut leaving = vec![Vec::new(); highest + 2];
        let mut lowest_lost_carry = usize::MAX;
        for &(index, column) in members {
            let adder = &self.adders[index];
            columns[column].constant += adder.constant;
            for operand in &adder.operands {
                match self.reader.contains_key(&operand.signal) {
                    true => columns[column].constant -= operand.least,
                    false => columns[column].operands.push(operand.clone()),
                }
            }
            for (result, column) in [(adder.digit, column), (adder.carry, column + 1)] {
                match result.and_then(|signal| self.reader.get(&signal)) {
                    Some(reader) if column_of[reader] != column => return None,
                    Some(_) => {}
                    None if result.is_some() || column == column_of[&index] => {
                        leaving[column].push(result);
                    }
                    None if adder.can_carry => lowest_lost_carry = lowest_lost_carry.min(column),
                    None => {}
                }
            }
        }
        leaving.pop_if(|digits| digits.is_empty());
        columns.truncate(leaving.len());
        let mut latest_operand = 0;
        for (column, leaving) in columns.iter_mut().zip(leaving) {
            let [digit] = leaving[..] else { return None };
            column.digit = digit;
            let operands = column.operands.iter().map(|operand| operand.signal);
            latest_operand = operands.fold(latest_operand, u32::max);
            // A digit will read all operands up to its column, so none of them may follow it.
            let is_sound = |digit: u32| {
                let bounds = digits.bounds(draft, digit);
                digit > latest_operand && bounds.is_some_and(|(_, most)| most < digits.radix)
            };
            if !digit.is_none_or(is_sound) {
                return None;
            }
        }
        let signals = |&(index, _): &(usize, usize)| {
            let Adder { digit, carry, .. } = self.adders[index];
            Vec::from_iter(digit.into_iter().chain(carry))
        };
        (lowest_lost_carry >= columns.len()).then(|| Network {
            columns,
            adders: members.iter().map(signals).collect(),
        })
    }
}
