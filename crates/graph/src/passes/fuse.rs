//! Fused tables. f(g(S) + R) becomes one table of a·S + b·R, wherever some small a and b keep
//! apart all cases that f tells apart, and that saves a rotation.

use super::cone::RangeFinder;
use super::draft::{Draft, Function, Reader, Tick, TickSet};
use super::share::Packer;
use fpt_core::graph::{Sum, Term};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The largest a and b. Larger ones bring too much noise.
const MAX_FACTOR: i32 = 6;

/// The most sums that may take in g's, so that g can go.
const MAX_OUTER_SUMS: usize = 4;

/// The most functions of one sum that are looked at, which keeps the time linear.
const MAX_FAMILY: usize = 16;

/// All that decides which a and b serve.
#[derive(PartialEq, Eq, Hash)]
struct Problem {
    /// Each phase of S, with what its functions then add to the outer sum.
    inner: Vec<(Tick, Tick)>,
    inner_margin: Tick,
    /// The phases of R.
    rest: TickSet,
    outer: Vec<Rc<Function>>,
}

/// The outer functions, as functions of `inner_factor`·S + `rest_factor`·R.
struct Solution {
    inner_factor: i32,
    rest_factor: i32,
    functions: Vec<Rc<Function>>,
    rotations: usize,
}

/// A solution for one family of outer functions.
struct Fusion {
    family: usize,
    sum: Sum,
    functions: Vec<Rc<Function>>,
    /// Whether R is clear, so that they become functions of S itself.
    joins_inner: bool,
}

/// Fuses tables, and remembers the problems that it has solved.
#[derive(Default)]
pub(super) struct Fuser {
    known: FxHashMap<Problem, Vec<Solution>>,
}

/// One pass over a draft, in which each family changes at most once.
struct Sweep<'a, 'rule> {
    draft: &'a mut Draft<'rule>,
    fuser: &'a mut Fuser,
    finder: &'a mut RangeFinder,
    packer: &'a mut Packer,
    families: Vec<Vec<u32>>,
    family_of: Vec<Option<usize>>,
    is_settled: Vec<bool>,
}

impl Fuser {
    /// Goes through `draft` once, and counts the signals that it fused into their readers.
    pub fn sweep(
        &mut self,
        draft: &mut Draft,
        finder: &mut RangeFinder,
        packer: &mut Packer,
    ) -> usize {
        let (families, signals) = (draft.families(), draft.computed());
        let mut family_of = vec![None; signals.end as usize];
        for (index, family) in families.iter().enumerate() {
            family
                .iter()
                .for_each(|&signal| family_of[signal as usize] = Some(index));
        }
        let is_fixed =
            |family: &Vec<u32>| family.len() > MAX_FAMILY || draft.share_a_rotation(family);
        let mut sweep = Sweep {
            is_settled: families.iter().map(is_fixed).collect(),
            draft,
            fuser: self,
            finder,
            packer,
            families,
            family_of,
        };
        let fused = signals.filter_map(|signal| sweep.fuse(signal)).count();
        draft.tidy();
        fused
    }
}

impl Sweep<'_, '_> {
    fn fuse(&mut self, signal: u32) -> Option<()> {
        let inner = self.family_of[signal as usize].filter(|&inner| !self.is_settled[inner])?;
        let (outer, is_all) = self.reading_families(signal);
        let could_go = is_all && outer.len() <= MAX_OUTER_SUMS;
        let found = outer.iter();
        let mut fusions = Vec::from_iter(found.filter_map(|&o| self.fusion(inner, o, could_go)));
        let goes = could_go && fusions.len() == outer.len();
        fusions.retain(|fusion| goes || fusion.joins_inner);
        if fusions.is_empty() || !self.pays(inner, goes.then_some(signal), &fusions) {
            return None;
        }
        let is_done = self.draft.attempt(|draft| {
            for fusion in &fusions {
                for (&member, function) in
                    self.families[fusion.family].iter().zip(&fusion.functions)
                {
                    let place = draft.new_place();
                    draft.redefine(member, fusion.sum.clone(), Rc::clone(function), place);
                }
            }
            Some(())
        });
        is_done.then(|| {
            self.is_settled[inner] = true;
            fusions
                .iter()
                .for_each(|fusion| self.is_settled[fusion.family] = true);
        })
    }

    /// The families that read `signal` and may still change, and whether nothing else reads it.
    fn reading_families(&self, signal: u32) -> (Vec<usize>, bool) {
        let readers = self.draft.readers(signal);
        let mut families = Vec::from_iter(readers.iter().filter_map(|&reader| match reader {
            Reader::Signal(reader) => self.family_of[reader as usize],
            Reader::Output(_) => None,
        }));
        families.retain(|&family| !self.is_settled[family]);
        let is_all = families.len() == readers.len();
        families.sort_unstable();
        families.dedup();
        (families, is_all)
    }

    /// Whether it saves a rotation, or costs none and only makes paths shorter.
    fn pays(&mut self, inner: usize, dropped: Option<u32>, fusions: &[Fusion]) -> bool {
        let mut members = self.families[inner].clone();
        let mut before = self.packer.rotations(self.draft.functions(&members));
        members.retain(|&member| Some(member) != dropped);
        let (mut inner_functions, mut after) = (self.draft.functions(&members), 0);
        for fusion in fusions {
            let old = self.draft.functions(&self.families[fusion.family]);
            before += self.packer.rotations(old);
            match fusion.joins_inner {
                true => inner_functions.extend_from_slice(&fusion.functions),
                false => after += self.packer.rotations(fusion.functions.clone()),
            }
        }
        after += self.packer.rotations(inner_functions);
        after < before || (after == before && fusions.iter().all(|fusion| fusion.joins_inner))
    }

    /// The cheapest way for `outer` to read the sum of `inner` in place of its functions.
    fn fusion(&mut self, inner: usize, outer: usize, may_have_rest: bool) -> Option<Fusion> {
        let draft = &*self.draft;
        let inner_signal = &draft[self.families[inner][0]];
        let outer_sum = &draft[self.families[outer][0]].sum;
        let is_inner = |term: &Term| self.family_of[term.value as usize] == Some(inner);
        let (own, rest): (Vec<Term>, _) = outer_sum.terms().iter().copied().partition(is_inner);
        let joins_inner = rest.is_empty();
        if !joins_inner && !may_have_rest {
            return None;
        }
        let rest = Sum::new(rest, 0);
        let added = |phase: Tick| {
            let terms = own.iter();
            let values =
                terms.map(|term| Some(term.weight * draft[term.value].function.at(phase)?));
            Some(values.sum::<Option<Tick>>()? + draft.torus.tick(outer_sum.constant()))
        };
        let phases = inner_signal.function.reach.iter();
        let problem = Problem {
            inner: Vec::from_iter(phases.filter_map(|phase| Some((phase, added(phase)?)))),
            inner_margin: inner_signal.function.margin,
            rest: self.finder.reach(draft, &rest),
            outer: draft.functions(&self.families[outer]),
        };
        let entry = self.fuser.known.entry(problem);
        let solutions = entry.or_insert_with_key(|problem| problem.solve(joins_inner, self.packer));
        let admitted = solutions.iter().filter_map(|solution| {
            let sum = inner_signal.sum.clone() * solution.inner_factor
                + rest.clone() * solution.rest_factor;
            let is_admitted = draft.admits(&sum, solution.functions[0].margin);
            is_admitted.then(|| (solution, draft.noisiness(&sum), sum))
        });
        let (solution, _, sum) =
            admitted.min_by_key(|(found, noise, _)| (found.rotations, *noise))?;
        Some(Fusion {
            family: outer,
            sum,
            functions: solution.functions.clone(),
            joins_inner,
        })
    }
}

impl Problem {
    fn solve(&self, is_rest_clear: bool, packer: &mut Packer) -> Vec<Solution> {
        let (margin, most) = match is_rest_clear {
            true => (self.inner_margin, 1),
            false => (self.inner_margin.min(self.outer[0].margin), MAX_FACTOR),
        };
        let rest_factors = match self.rest.len() {
            1 => 0..=0,
            _ => -most..=most,
        };
        let pairs = (1..=most).flat_map(|a| rest_factors.clone().map(move |b| (a, b)));
        let solve = |(inner_factor, rest_factor)| {
            let fused = |outer: &Rc<Function>| {
                let cases = self.inner.iter().flat_map(|&(inner, added)| {
                    self.rest.iter().filter_map(move |rest| {
                        let phase = inner_factor * inner + rest_factor * rest;
                        Some((phase, outer.at(added + rest)?))
                    })
                });
                Function::new(outer.torus, margin, cases)
            };
            let functions: Vec<_> = self.outer.iter().map(fused).collect::<Option<_>>()?;
            Some(Solution {
                inner_factor,
                rest_factor,
                rotations: packer.rotations(functions.clone()),
                functions,
            })
        };
        pairs.filter_map(solve).collect()
    }
}
