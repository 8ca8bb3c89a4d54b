//! The phases that a sum can take, by cutset conditioning on the few sums behind it.
//!
//! Where those form a tree, passing sets upwards is exact. Only a fork, a sum that is read twice,
//! ties terms together. So each case of the nearest forks is tried, and sets do the rest. Programs
//! repeat themselves, so nearly every cone has been seen before.

use super::draft::{Draft, Function, Tick, TickSet};
use fpt_core::graph::Sum;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many bootstraps back a cone reaches.
const MAX_DEPTH: usize = 3;

/// The most sums in a cone.
const MAX_SUMS: usize = 24;

/// The most cases of its forks that are tried.
const MAX_CASES: usize = 1024;

/// Finds ranges, and remembers the cones that it has worked through.
#[derive(Default)]
pub(super) struct RangeFinder {
    known: FxHashMap<Cone, TickSet>,
}

impl RangeFinder {
    /// A set that holds every phase of `sum`.
    pub fn reach(&mut self, draft: &Draft, sum: &Sum) -> TickSet {
        let loose = draft.loose_reach(sum);
        if sum.terms().len() < 2 {
            return loose;
        }
        let Some(cone) = Survey::new(draft, sum).cone() else {
            return loose;
        };
        let entry = self.known.entry(cone);
        let found = entry.or_insert_with_key(|cone| Search::new(cone, draft, loose).run());
        found.clone()
    }
}

/// The sums behind one sum, found breadth first. The first is that sum itself.
struct Survey<'a> {
    draft: &'a Draft<'a>,
    sums: Vec<Surveyed<'a>>,
}

struct Surveyed<'a> {
    sum: &'a Sum,
    /// One signal that is a function of it.
    signal: Option<u32>,
    depth: usize,
    times_read: usize,
    /// For each of its terms, the place of the sum behind it. It is empty if it was not opened.
    behind: Vec<usize>,
}

impl<'a> Survey<'a> {
    fn new(draft: &'a Draft<'a>, sum: &'a Sum) -> Self {
        let mut sums = Vec::with_capacity(MAX_SUMS);
        sums.push(Surveyed {
            sum,
            signal: None,
            depth: 0,
            times_read: 0,
            behind: Vec::new(),
        });
        let mut survey = Self { draft, sums };
        let mut next = 0;
        while let Some(&Surveyed { sum, depth, .. }) = survey.sums.get(next) {
            if depth <= MAX_DEPTH && survey.sums.len() + sum.terms().len() <= MAX_SUMS {
                let terms = sum.terms().iter();
                let behind = terms.map(|term| survey.read(term.value, depth + 1));
                survey.sums[next].behind = behind.collect();
            }
            next += 1;
        }
        survey
    }

    /// Counts one reading of the sum behind `signal`, and gives its place.
    fn read(&mut self, signal: u32, depth: usize) -> usize {
        let is_alike = |other: u32| self.draft.have_one_sum(signal, other);
        let mut known = self.sums.iter();
        let place = known.position(|known| known.signal.is_some_and(is_alike));
        let place = place.unwrap_or_else(|| {
            self.sums.push(Surveyed {
                sum: &self.draft[signal].sum,
                signal: Some(signal),
                depth,
                times_read: 0,
                behind: Vec::new(),
            });
            self.sums.len() - 1
        });
        self.sums[place].times_read += 1;
        place
    }

    fn leads_to_a_fork(&self, place: usize) -> bool {
        let mut behind = self.sums[place].behind.iter();
        behind.any(|&next| self.sums[next].times_read > 1 || self.leads_to_a_fork(next))
    }

    /// The part that lies above forks, if there is any.
    fn cone(&self) -> Option<Cone> {
        self.leads_to_a_fork(0).then(|| {
            let mut cone = Vec::new();
            self.copy(0, &mut cone, &mut [None; MAX_SUMS]);
            cone
        })
    }

    fn copy(&self, place: usize, cone: &mut Cone, copies: &mut [Option<usize>]) -> usize {
        if let Some(copy) = copies[place] {
            return copy;
        }
        let Surveyed { sum, behind, .. } = &self.sums[place];
        let mut stage = Stage::default();
        if self.leads_to_a_fork(place) {
            // This order forgets how signals are numbered, so that more cones are equal.
            let mut terms = Vec::from_iter(sum.terms().iter().zip(behind));
            terms.sort_by_key(|(term, _)| (term.weight, self.draft[term.value].function.digest));
            stage.constant = self.draft.torus.tick(sum.constant());
            for (term, &behind) in terms {
                stage.operands.push(Operand {
                    stage: self.copy(behind, cone, copies),
                    weight: term.weight,
                    function: Rc::clone(&self.draft[term.value].function),
                });
            }
        }
        cone.push(stage);
        copies[place] = Some(cone.len() - 1);
        cone.len() - 1
    }
}

/// Sums that each read only earlier ones. The last is the one whose range is sought.
type Cone = Vec<Stage>;

/// A sum of a cone. One with no operands takes any phase on which its functions are known.
#[derive(Default, PartialEq, Eq, Hash)]
struct Stage {
    constant: Tick,
    operands: Vec<Operand>,
}

#[derive(PartialEq, Eq, Hash)]
struct Operand {
    stage: usize,
    weight: i32,
    function: Rc<Function>,
}

struct Search<'a> {
    cone: &'a Cone,
    draft: &'a Draft<'a>,
    /// For each stage, the sets of phases that are tried in turn.
    cases: Vec<Vec<TickSet>>,
    /// The phases of each stage in the case at hand.
    phases: Vec<TickSet>,
    /// All that the last stage could take. Once it has taken them, the search is over.
    loose: TickSet,
    found: TickSet,
}

impl<'a> Search<'a> {
    fn new(cone: &'a Cone, draft: &'a Draft<'a>, loose: TickSet) -> Self {
        let mut readings = vec![Vec::new(); cone.len() - 1];
        for operand in cone.iter().flat_map(|stage| &stage.operands) {
            readings[operand.stage].push(&*operand.function);
        }
        let mut room = MAX_CASES;
        let mut cases = Vec::from_iter(readings.iter().rev().map(|functions| {
            let mut whole = functions[0].reach.clone();
            functions
                .iter()
                .for_each(|function| whole.intersect(&function.reach));
            let apart = told_apart(&whole, functions);
            if functions.len() == 1 || !(1..=room).contains(&apart.len()) {
                return vec![whole];
            }
            room /= apart.len();
            apart
        }));
        cases.reverse();
        let found = TickSet::new(draft.torus, []);
        Self {
            cone,
            draft,
            cases,
            phases: vec![found.clone(); cone.len()],
            loose,
            found,
        }
    }

    fn run(mut self) -> TickSet {
        self.try_from(0);
        self.found
    }

    fn try_from(&mut self, stage: usize) {
        let possible = self.possible(&self.cone[stage]);
        if stage + 1 == self.cone.len() {
            return possible.iter().for_each(|phases| self.found.unite(phases));
        }
        for case in 0..self.cases[stage].len() {
            let mut phases = self.cases[stage][case].clone();
            possible.iter().for_each(|bound| phases.intersect(bound));
            if !phases.is_empty() && self.found != self.loose {
                self.phases[stage] = phases;
                self.try_from(stage + 1);
            }
        }
    }

    /// What a stage's operands can add up to in the case at hand, if it has any.
    fn possible(&self, stage: &Stage) -> Option<TickSet> {
        stage.operands.first()?;
        let mut sums = TickSet::new(self.draft.torus, [stage.constant]);
        for operand in &stage.operands {
            let phases = &self.phases[operand.stage];
            let points = operand.function.points.iter();
            let met = points.filter(|point| phases.contains(point.0));
            sums = sums.plus(met.map(|point| operand.weight * point.1));
        }
        Some(sums)
    }
}

/// Splits `phases` into the sets on which each of `functions` is constant.
fn told_apart(phases: &TickSet, functions: &[&Function]) -> Vec<TickSet> {
    let values = |phase| Vec::from_iter(functions.iter().map(|function| function.at(phase)));
    let mut valued = Vec::from_iter(phases.iter().map(|phase| (values(phase), phase)));
    valued.sort_unstable();
    let classes = valued.chunk_by(|a, b| a.0 == b.0);
    let torus = functions[0].torus;
    classes
        .map(|class| TickSet::new(torus, class.iter().map(|member| member.1)))
        .collect()
}
