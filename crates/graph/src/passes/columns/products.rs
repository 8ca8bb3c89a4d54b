//! Tables of two digits that split as F(a, b) = G(a + b) + U(a) + V(b) + c. The product does, with
//! G(s) = (s − 2)(s − 3)/2. The sum a + b has so few values that one rotation gives both digits of
//! G, where F takes two.
//!
//! In a long multiplication a digit's U comes in every column from its first on. So the total C of
//! all U and V is D + radix·C, where D has only what is new in each column: one adder finds it.

use super::heap::{Addend, Digits, Heaper};
use super::network::{Network, Operand};
use crate::passes::draft::{Draft, Reader};
use std::collections::{BTreeMap, BTreeSet};

/// The digits of a function of two signals, as a network reads them.
pub(super) struct Product {
    column: usize,
    /// Its digit, and its carry if the next column has one.
    pub signals: Vec<u32>,
    factors: [u32; 2],
    /// Its value for each value of the two factors.
    values: Vec<Vec<i32>>,
}

/// A product as G(a + b) + `parts[0][a]` + `parts[1][b]` + `constant`.
struct Split {
    parts: [Vec<i32>; 2],
    constant: i32,
}

/// The products of a network that split with one and the same G.
pub(super) struct Products {
    joint: Vec<i32>,
    found: Vec<(Product, Split)>,
    /// Each factor, counted from zero as its products are.
    factors: BTreeMap<u32, Addend>,
}

impl Products {
    pub fn of(draft: &Draft, digits: Digits, network: &Network) -> Option<Self> {
        let products = products(draft, digits, network);
        let top = network.columns.len() - 1;
        let whole = products.iter().filter(|product| product.signals.len() == 2);
        let widest = whole.max_by_key(|product| product.values.len() * product.values[0].len())?;
        let joint = joint_part(&widest.values);
        let split = |product: Product| {
            // What the top column carries is lost, so there only the digit counts.
            let modulus = (product.column == top).then_some(digits.radix);
            let split = split(&product.values, &joint, modulus)?;
            Some((product, split))
        };
        let found = Vec::from_iter(products.into_iter().filter_map(split));
        let factors = found.iter().flat_map(|(product, _)| product.factors);
        let factors = factors.map(|factor| Some((factor, digits.addend(draft, factor, 1)?.0)));
        let factors = factors.collect::<Option<_>>()?;
        Some(Self {
            joint,
            found,
            factors,
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Product> {
        self.found.iter().map(|(product, _)| product)
    }

    /// Puts the products and `constants` in `columns`.
    pub fn heap(
        &self,
        heaper: &mut Heaper,
        columns: &mut [Vec<Addend>],
        mut constants: Vec<i32>,
    ) -> Option<()> {
        let mut parts = vec![BTreeMap::new(); columns.len()];
        for (product, split) in &self.found {
            let [a, b] = product.factors.map(|factor| &self.factors[&factor]);
            let joint = |total: i32| self.joint[total as usize];
            heaper.split_into(&mut columns[product.column..], &a.plus(b), joint)?;
            constants[product.column] += split.constant;
            for (&factor, part) in product.factors.iter().zip(&split.parts) {
                add_part(&mut parts[product.column], factor, part, 1);
            }
        }

        let (mut running, mut changes) = (Vec::new(), Vec::new());
        for column in 0..columns.len() {
            let (mut new, mut constant) = (parts[column].clone(), constants[column]);
            if let Some(below) = column.checked_sub(1) {
                parts[below]
                    .iter()
                    .for_each(|(&factor, part)| add_part(&mut new, factor, part, -1));
                constant -= constants[below];
            }
            if column + 1 == columns.len() {
                let radix = heaper.digits.radix;
                new.values_mut()
                    .flatten()
                    .for_each(|value| *value = value.rem_euclid(radix));
            }
            running.push(self.look_up_parts(heaper, new, &mut constant)?);
            changes.push(constant);
        }
        for (column, constant) in heaper.digits.of_constant(&changes).into_iter().enumerate() {
            running[column].push(heaper.constant(constant));
            let digit = heaper.reduce(&mut running[column..])?;
            if let Some(next) = running.get_mut(column + 1) {
                next.push(digit.clone());
            }
            columns[column].push(digit);
        }
        Some(())
    }

    /// Addends that make `parts`, two factors to a bootstrap. What they leave out goes to `constant`.
    fn look_up_parts(
        &self,
        heaper: &mut Heaper,
        mut parts: Parts,
        constant: &mut i32,
    ) -> Option<Vec<Addend>> {
        for part in parts.values_mut() {
            let least = *part.iter().min()?;
            part.iter_mut().for_each(|value| *value -= least);
            *constant += least;
        }
        parts.retain(|_, part| part.iter().any(|&value| value != 0));
        let mut waiting = Vec::from_iter(parts);
        let mut addends = Vec::new();
        while let Some((factor, mut table)) = waiting.pop() {
            let mut input = self.factors[&factor].clone();
            if let Some((other, high)) = waiting.last() {
                let both = self.factors[other].times(table.len() as i32).plus(&input);
                if heaper.fits(&both) {
                    let row = |high: i32| table.iter().map(move |low| high + low);
                    (input, table) = (both, high.iter().copied().flat_map(row).collect());
                    waiting.pop();
                }
            }
            addends.extend(heaper.look_up(&input, &[table])?);
        }
        Some(addends)
    }
}

/// A function of each of some factors.
type Parts = BTreeMap<u32, Vec<i32>>;

fn add_part(parts: &mut Parts, factor: u32, part: &[i32], sign: i32) {
    let total = parts.entry(factor).or_insert_with(|| vec![0; part.len()]);
    total
        .iter_mut()
        .zip(part)
        .for_each(|(total, value)| *total += sign * value);
}

/// The functions of two signals that only `network` reads, once each.
fn products(draft: &Draft, digits: Digits, network: &Network) -> Vec<Product> {
    let members = BTreeSet::from_iter(network.adders.iter().flatten().copied());
    let is_member = |reader: &Reader| matches!(reader, Reader::Signal(s) if members.contains(s));
    let mut by_sum: BTreeMap<_, Vec<(usize, &Operand)>> = BTreeMap::new();
    for (index, column) in network.columns.iter().enumerate() {
        for operand in column.operands.iter().filter(|operand| operand.weight == 1) {
            let sum = &draft[operand.signal].sum;
            if sum.terms().len() == 2 && draft.is_read_only_by(operand.signal, is_member) {
                by_sum.entry(sum).or_default().push((index, operand));
            }
        }
    }
    let mut times_read = BTreeMap::new();
    for operand in network.columns.iter().flat_map(|column| &column.operands) {
        *times_read.entry(operand.signal).or_insert(0) += 1;
    }
    let product = |read: Vec<(usize, &Operand)>| {
        let is_whole = matches!(read[..], [_] | [_, _])
            && read[read.len() - 1].0 == read[0].0 + read.len() - 1;
        let is_once = read
            .iter()
            .all(|(_, operand)| times_read[&operand.signal] == 1);
        let operands = Vec::from_iter(read.iter().map(|&(_, operand)| operand));
        (is_whole && is_once).then(|| product(draft, digits, read[0].0, &operands))?
    };
    by_sum.into_values().filter_map(product).collect()
}

/// The product whose digits are `operands`, if it is known for all values of its factors.
fn product(draft: &Draft, digits: Digits, column: usize, operands: &[&Operand]) -> Option<Product> {
    let sum = &draft[operands[0].signal].sum;
    let &[first, second] = sum.terms() else {
        return None;
    };
    let value = |a: i32, b: i32| {
        let steps = first.weight * a + second.weight * b;
        let phase = steps * digits.step + draft.torus.tick(sum.constant());
        operands.iter().rev().try_fold(0, |high, operand| {
            let digit = draft[operand.signal].function.at(phase)? / digits.step;
            Some(high * digits.radix + digit - operand.least)
        })
    };
    let a = digits.bounds(draft, first.value)?;
    let b = digits.bounds(draft, second.value)?;
    let row = |a: i32| (b.0..=b.1).map(|b| value(a, b)).collect::<Option<_>>();
    Some(Product {
        column,
        signals: operands.iter().map(|operand| operand.signal).collect(),
        factors: [first.value, second.value],
        values: (a.0..=a.1).map(row).collect::<Option<_>>()?,
    })
}

/// The G of a table that splits. Its second differences are the table's mixed ones, and its slope
/// is chosen to keep it low.
fn joint_part(values: &[Vec<i32>]) -> Vec<i32> {
    let (rows, columns) = (values.len(), values[0].len());
    let mut joint = vec![0; rows + columns - 1];
    if rows > 1 && columns > 1 {
        for total in 2..joint.len() {
            let a = (total - 1).min(rows - 1);
            let b = total - a;
            let mixed = values[a][b] - values[a][b - 1] - values[a - 1][b] + values[a - 1][b - 1];
            joint[total] = mixed + 2 * joint[total - 1] - joint[total - 2];
        }
    }
    let tilted = |slope: i32| {
        let values = (0..)
            .zip(&joint)
            .map(|(total, value)| value - slope * total);
        let least = values.clone().min().unwrap_or(0);
        Vec::from_iter(values.map(|value| value - least))
    };
    let slopes = joint.windows(2).map(|pair| pair[1] - pair[0]);
    let lowest = slopes
        .map(tilted)
        .min_by_key(|values| values.iter().copied().max());
    lowest.unwrap_or(joint)
}

fn split(values: &[Vec<i32>], joint: &[i32], modulus: Option<i32>) -> Option<Split> {
    let (rows, columns) = (values.len(), values[0].len());
    if rows + columns - 1 > joint.len() {
        return None;
    }
    let rest = |a: usize, b: usize| values[a][b] - joint[a + b];
    let is_separable = |(a, b): (usize, usize)| {
        let mixed = rest(a, b) - rest(a, 0) - rest(0, b) + rest(0, 0);
        modulus.map_or(mixed, |modulus| mixed % modulus) == 0
    };
    let mut cases = (0..rows).flat_map(|a| (0..columns).map(move |b| (a, b)));
    cases.all(is_separable).then(|| Split {
        parts: [
            (0..rows).map(|a| rest(a, 0) - rest(0, 0)).collect(),
            (0..columns).map(|b| rest(0, b) - rest(0, 0)).collect(),
        ],
        constant: rest(0, 0),
    })
}
