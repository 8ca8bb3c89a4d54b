//! The order in which a plan's steps run: each once its inputs are there, the critical path first.
//! A value is dropped when its last reader has started.

use crate::plan::{Plan, Step, Tap};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// What computes steps, on ciphertexts or on clear bits.
pub trait Engine {
    /// A bit.
    type Value: Clone;
    /// Why a step failed.
    type Error;

    /// The steps that keep it busy.
    fn round(&self) -> usize;

    /// Starts up to a round of steps, each with a value for each of its terms.
    fn start(&mut self, work: &[(&Step, Vec<&Self::Value>)]) -> Result<(), Self::Error>;

    /// Waits for the oldest step that was started.
    fn finish(&mut self) -> Result<Self::Value, Self::Error>;

    /// A bit that is known.
    fn constant(bit: bool) -> Self::Value;

    /// Negates a bit.
    fn negate(value: &mut Self::Value);
}

/// A plan, and what its steps wait for.
#[derive(Debug)]
pub struct Schedule {
    plan: Plan,
    /// The steps that read slot i are `readers[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    readers: Vec<u32>,
    /// The steps on the longest path from each step to the end, itself included.
    heights: Vec<u32>,
    depth: usize,
}

/// A step of an instance. The greatest is the most urgent.
type Task = (u32, Reverse<usize>, Reverse<u32>);

struct Instance<V> {
    values: Vec<Option<V>>,
    /// For each slot, the reads still to come.
    reads: Vec<u32>,
    /// For each step, the terms that are not there yet.
    missing: Vec<u32>,
}

impl Schedule {
    /// Works out the dependencies of `plan`.
    pub fn new(plan: Plan) -> Self {
        let sources = plan.sources();
        let mut starts = vec![0; sources + plan.steps.len() + 1];
        (plan.steps.iter().flat_map(|step| &step.terms))
            .for_each(|term| starts[term.slot as usize] += 1);
        for slot in 1..starts.len() {
            starts[slot] += starts[slot - 1];
        }
        let mut readers = vec![0; starts[starts.len() - 1]];
        let mut heights = vec![1; plan.steps.len()];
        for (index, step) in plan.steps.iter().enumerate().rev() {
            for slot in step.terms.iter().map(|term| term.slot as usize) {
                starts[slot] -= 1;
                readers[starts[slot]] = index as u32;
                if let Some(earlier) = slot.checked_sub(sources) {
                    heights[earlier] = heights[earlier].max(heights[index] + 1);
                }
            }
        }
        Self {
            depth: heights.iter().max().map_or(0, |&depth| depth as usize),
            plan,
            starts,
            readers,
            heights,
        }
    }

    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The steps on the longest path.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Runs one cycle of each instance, from its inputs and latches to its outputs and next latches.
    pub fn run<E: Engine>(
        &self,
        engine: &mut E,
        mut instances: impl ExactSizeIterator<Item = Vec<E::Value>>,
    ) -> Result<Vec<Vec<E::Value>>, E::Error> {
        // More instances at once than keep a few rounds ready would only take memory.
        let enough = (4 * engine.round() * self.depth).div_ceil(self.plan.steps.len().max(1));
        let groups = (instances.len() / enough.max(1)).max(1);
        let mut results = Vec::with_capacity(instances.len());
        for left in (1..=groups).rev() {
            let size = instances.len().div_ceil(left);
            results.extend(self.run_together(engine, instances.by_ref().take(size))?);
        }
        Ok(results)
    }

    fn run_together<E: Engine>(
        &self,
        engine: &mut E,
        group: impl Iterator<Item = Vec<E::Value>>,
    ) -> Result<Vec<Vec<E::Value>>, E::Error> {
        let (steps, round) = (&self.plan.steps, engine.round());
        let mut ready = BinaryHeap::new();
        let mut instances = Vec::new();
        for (index, sources) in group.enumerate() {
            instances.push(self.instance(index, sources, &mut ready));
        }
        let mut unstarted = steps.len() * instances.len();
        let mut running: VecDeque<Task> = VecDeque::new();
        loop {
            // A round behind the running one hides the host's work, but delays whatever becomes
            // ready meanwhile. So there is one only while the critical path has time to spare.
            while let Some(next) = ready.peek()
                && (running.is_empty()
                    || running.len() <= round
                        && ready.len() >= round
                        && unstarted >= 2 * round * running.iter().fold(next, Ord::max).0 as usize)
            {
                let tasks: Vec<Task> = std::iter::from_fn(|| ready.pop()).take(round).collect();
                self.start(engine, &tasks, &mut instances)?;
                unstarted -= tasks.len();
                running.extend(tasks);
            }
            let Some((_, Reverse(index), Reverse(step))) = running.pop_front() else {
                break;
            };
            let slot = self.plan.sources() + step as usize;
            let value = engine.finish()?;
            self.store(index, &mut instances[index], slot, value, &mut ready);
        }
        let sinks = |instance: Instance<E::Value>| {
            let read = |&tap: &Tap| match tap {
                Tap::Constant(bit) => E::constant(bit),
                Tap::Slot { slot, negated } => {
                    let mut value = instance.value(slot).clone();
                    if negated {
                        E::negate(&mut value);
                    }
                    value
                }
            };
            self.plan.sinks.iter().map(read).collect()
        };
        Ok(instances.into_iter().map(sinks).collect())
    }

    fn instance<V: Clone>(
        &self,
        index: usize,
        sources: Vec<V>,
        ready: &mut BinaryHeap<Task>,
    ) -> Instance<V> {
        assert_eq!(sources.len(), self.plan.sources());
        let (steps, reads) = (&self.plan.steps, self.starts.windows(2));
        let mut instance = Instance {
            values: vec![None; reads.len()],
            reads: reads.map(|range| (range[1] - range[0]) as u32).collect(),
            missing: steps.iter().map(|step| step.terms.len() as u32).collect(),
        };
        (self.plan.sinks.iter().filter_map(|tap| tap.slot()))
            .for_each(|slot| instance.reads[slot] += 1);
        let constants = (0..steps.len() as u32).filter(|&i| steps[i as usize].terms.is_empty());
        ready.extend(constants.map(|step| self.task(index, step)));
        for (slot, value) in sources.into_iter().enumerate() {
            self.store(index, &mut instance, slot, value, ready);
        }
        instance
    }

    fn start<E: Engine>(
        &self,
        engine: &mut E,
        tasks: &[Task],
        instances: &mut [Instance<E::Value>],
    ) -> Result<(), E::Error> {
        let steps = (tasks.iter())
            .map(|&(_, Reverse(index), Reverse(step))| (index, &self.plan.steps[step as usize]));
        let work = steps.clone().map(|(index, step)| {
            let terms = step.terms.iter();
            let values = terms.map(|term| instances[index].value(term.slot as usize));
            (step, values.collect())
        });
        engine.start(&work.collect::<Vec<_>>())?;
        for (index, step) in steps {
            let Instance { values, reads, .. } = &mut instances[index];
            for slot in step.terms.iter().map(|term| term.slot as usize) {
                reads[slot] -= 1;
                values[slot].take_if(|_| reads[slot] == 0);
            }
        }
        Ok(())
    }

    fn store<V>(
        &self,
        index: usize,
        instance: &mut Instance<V>,
        slot: usize,
        value: V,
        ready: &mut BinaryHeap<Task>,
    ) {
        instance.values[slot] = (instance.reads[slot] > 0).then_some(value);
        for &reader in &self.readers[self.starts[slot]..self.starts[slot + 1]] {
            instance.missing[reader as usize] -= 1;
            if instance.missing[reader as usize] == 0 {
                ready.push(self.task(index, reader));
            }
        }
    }

    fn task(&self, instance: usize, step: u32) -> Task {
        let height = self.heights[step as usize];
        (height, Reverse(instance), Reverse(step))
    }
}

impl<V> Instance<V> {
    fn value(&self, slot: usize) -> &V {
        (self.values[slot].as_ref()).expect("a value is kept until its last read")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Circuit, gate_by_gate};
    use std::rc::Rc;

    /// Every value is one handle, whose count so tells how many are alive.
    #[derive(Default)]
    struct Counter {
        handle: Rc<()>,
        peak: usize,
        rounds: usize,
    }

    impl Engine for Counter {
        type Value = Rc<()>;
        type Error = ();

        fn round(&self) -> usize {
            4
        }

        fn start(&mut self, _: &[(&Step, Vec<&Rc<()>>)]) -> Result<(), ()> {
            self.peak = self.peak.max(Rc::strong_count(&self.handle));
            self.rounds += 1;
            Ok(())
        }

        fn finish(&mut self) -> Result<Rc<()>, ()> {
            Ok(self.handle.clone())
        }

        fn constant(_: bool) -> Rc<()> {
            Rc::default()
        }

        fn negate(_: &mut Rc<()>) {}
    }

    /// Runs `wide` independent gates that nothing reads, and after them a chain of `long`.
    fn run(wide: usize, long: usize, instances: usize) -> Counter {
        let mut circuit = Circuit::new();
        let x = circuit.input(2);
        (0..wide).for_each(|_| _ = circuit.and(x[0], x[1]));
        let end = (0..long).fold(x[0], |wire, _| circuit.and(wire, x[1]));
        circuit.output(&[end]);
        let (schedule, mut counter) = (
            Schedule::new(gate_by_gate(&circuit).unwrap()),
            Counter::default(),
        );
        let sources = (0..instances).map(|_| vec![Rc::default(); 2]);
        assert_eq!(
            schedule.run(&mut counter, sources).unwrap().len(),
            instances
        );
        counter
    }

    #[test]
    fn the_critical_path_runs_first_and_other_steps_fill_its_rounds() {
        assert_eq!(run(300, 100, 1).rounds, 100);
    }

    #[test]
    fn a_value_is_dropped_after_its_last_use() {
        assert_eq!(run(300, 100, 1).peak, 2);
    }

    #[test]
    fn instances_share_rounds() {
        assert_eq!(run(0, 100, 64).rounds, 64 * 100 / 4);
    }
}
