//! Adders whose sum needs no bootstrap: a ⊕ b ⊕ c = a + b + c − 2·majority(a, b, c).
//!
//! More generally, of two functions of the same few bits, one may be a weighted sum of those bits
//! and the other. Their sums need not be equal, so their truth tables are compared.

use super::draft::{Draft, Tick};
use fpt_core::graph::Sum;
use rustc_hash::FxHashMap;

/// The most bits in such a function.
const MAX_BITS: usize = 4;

/// The most other functions of the same bits that are tried.
const MAX_PARTNERS: usize = 8;

/// The weights that are tried, the least noisy first.
const WEIGHTS: [i32; 9] = [0, 1, -1, 2, -2, 3, -3, 4, -4];

/// A signal's value in each case of its bits, where bit i of the case picks the i-th one's phase.
type Truth = Vec<Option<Tick>>;

pub(super) fn drop_linear_bits(draft: &mut Draft) {
    let mut forms = linear_forms(draft);
    // A sum's noise reaches each of its readers, so those with few are the cheapest to drop.
    forms.sort_by_cached_key(|(signal, _)| draft.readers(*signal).len());
    let mut dropped: FxHashMap<u32, Sum> = FxHashMap::default();
    for (signal, form) in forms {
        if dropped.contains_key(&signal) {
            continue;
        }
        if let Some(form) = resolve(draft, &dropped, form, signal)
            && draft.replace(&[(signal, form.clone())])
        {
            dropped.insert(signal, form);
        }
    }
    draft.tidy();
}

/// `form` in signals that are still there, unless that leads back to `signal`.
fn resolve(
    draft: &Draft,
    dropped: &FxHashMap<u32, Sum>,
    mut form: Sum,
    signal: u32,
) -> Option<Sum> {
    while form
        .terms()
        .iter()
        .any(|term| dropped.contains_key(&term.value))
    {
        form = draft.expand(&form, |value| dropped.get(&value));
    }
    let is_apart = form.terms().iter().all(|term| term.value != signal);
    is_apart.then_some(form)
}

/// Signals that have a rotation to themselves, each with a sum that equals it.
fn linear_forms(draft: &Draft) -> Vec<(u32, Sum)> {
    let bits_of = |signal: u32| {
        let terms = draft[signal].sum.terms();
        let bits = Vec::from_iter(terms.iter().map(|term| term.value));
        let is_bit = |&bit: &u32| draft[bit].function.image.len() == 2;
        (bits.len() <= MAX_BITS && bits.iter().all(is_bit)).then_some(bits)
    };
    let mut readers: FxHashMap<Vec<u32>, Vec<u32>> = FxHashMap::default();
    for signal in draft.computed() {
        if let Some(bits) = bits_of(signal) {
            readers.entry(bits).or_default().push(signal);
        }
    }
    let mut forms = Vec::new();
    for signal in draft
        .computed()
        .filter(|&signal| !draft.share_a_rotation(&[signal]))
    {
        let Some(bits) = bits_of(signal) else {
            continue;
        };
        let partners = readers[&bits].iter().filter(|&&other| other != signal);
        let found = partners.take(MAX_PARTNERS).filter_map(|&partner| {
            let form = linear_form(draft, &bits, signal, partner)?;
            Some((signal, form))
        });
        forms.extend(found);
    }
    forms
}

fn linear_form(draft: &Draft, bits: &[u32], signal: u32, partner: u32) -> Option<Sum> {
    let ours = truth(draft, bits, signal);
    let theirs = truth(draft, bits, partner);
    WEIGHTS.into_iter().find_map(|weight| {
        let cases = ours.iter().zip(&theirs);
        let rest = cases.map(|(ours, theirs)| Some((*ours)? - weight * (*theirs)?));
        Some(as_sum(draft, bits, &rest.collect())? + Sum::of(partner) * weight)
    })
}

/// The phase of the bit at `place` in `case`.
fn phase_in(draft: &Draft, bits: &[u32], place: usize, case: usize) -> Tick {
    let mut phases = draft[bits[place]].function.image.iter();
    phases.nth(case >> place & 1).expect("a bit has two phases")
}

fn truth(draft: &Draft, bits: &[u32], signal: u32) -> Truth {
    let (sum, function) = (&draft[signal].sum, &draft[signal].function);
    let value = |case: usize| {
        let terms = sum.terms().iter().enumerate();
        let added = terms.map(|(place, term)| term.weight * phase_in(draft, bits, place, case));
        function.at(added.sum::<Tick>() + draft.torus.tick(sum.constant()))
    };
    (0..1 << bits.len()).map(value).collect()
}

/// The weighted sum of `bits` that has this truth table, if there is one.
fn as_sum(draft: &Draft, bits: &[u32], truth: &Truth) -> Option<Sum> {
    let torus = draft.torus;
    let (mut rest, mut sum) = (truth.clone(), Sum::default());
    for (place, &bit) in bits.iter().enumerate() {
        let phase = |case: usize| phase_in(draft, bits, place, case);
        let less = |case: usize, weight: i32| Some(rest[case]? - weight * phase(case));
        let is_explained = |&weight: &i32| {
            let pair = |case: usize| Some(less(case, weight)? - less(case ^ 1 << place, weight)?);
            (0..rest.len())
                .filter_map(pair)
                .all(|difference| torus.wrap(difference) == 0)
        };
        let weight = WEIGHTS.into_iter().find(is_explained)?;
        rest = (0..rest.len()).map(|case| less(case, weight)).collect();
        sum = sum + Sum::of(bit) * weight;
    }
    let constant = torus.only(rest.into_iter().flatten())?;
    Some(sum.plus(torus.phase(constant)))
}
