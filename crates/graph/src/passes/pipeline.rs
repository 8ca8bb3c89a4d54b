//! Which passes run, and in what order.

use super::cone::RangeFinder;
use super::draft::{Draft, TickSet, export, import};
use super::fuse::Fuser;
use super::share::Packer;
use super::{adders, columns, multi_value, prune, ranges, share};
use crate::noise::NoiseLoad;
use fpt_core::Error;
use fpt_core::graph::Graph;

/// The most times that ranges and fused tables take turns. Each makes room for the other.
const MAX_ROUNDS: usize = 4;

/// The passes to run.
///
/// ```
/// let mut passes = fpt_graph::passes::Passes::ALL;
/// passes.multi_value = false;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Passes {
    /// Drops the bootstraps that no output depends on, and merges equal ones.
    pub prune: bool,
    /// Puts tables of one sum side by side in one rotation.
    pub share: bool,
    /// Finds the values that each sum can take, and drops the tables that are linear on those.
    pub ranges: bool,
    /// Makes one table of two, where the second reads the first.
    pub fuse: bool,
    /// Computes a table's result linearly from another's rotation, such as an adder's sum from its
    /// carry.
    pub multi_value: bool,
    /// Adds up long sums and products anew, column by column, with the product of two digits as a
    /// function of their sum.
    pub products: bool,
}

impl Passes {
    /// Every pass.
    pub const ALL: Self = Self::each(true);

    /// No pass: the graph stays as it is.
    pub const NONE: Self = Self::each(false);

    const fn each(is_on: bool) -> Self {
        Self {
            prune: is_on,
            share: is_on,
            ranges: is_on,
            fuse: is_on,
            multi_value: is_on,
            products: is_on,
        }
    }
}

impl Default for Passes {
    fn default() -> Self {
        Self::ALL
    }
}

/// What [`optimize`] gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Optimized {
    /// The new graph, with the same inputs and outputs.
    pub graph: Graph,
    /// For each output, all phases that it can take, in order.
    pub output_phases: Vec<Vec<u64>>,
}

/// A graph that gives the same phases as `graph` for all inputs that it states, in no more rotations.
///
/// Each sum that changes has a load that `admits` accepts, and no output gets more noise than it
/// had. With [`Passes::prune`], the result does not depend on the order of the nodes.
///
/// ```
/// use fpt_graph::passes::{Passes, optimize};
/// use fpt_graph::{Builder, Source, evaluate, fit};
///
/// // The sum and the carry of two bits fit one table.
/// const ONE: u64 = 1 << 60;
/// let mut builder = Builder::new();
/// let total: fpt_graph::Sum = builder.inputs(2, Source::Caller, [0, ONE]).into_iter().sum();
/// let digits = [[0, 1, 0], [0, 0, 1]].map(|table| {
///     let points = (0..3).map(|x| (x * ONE, table[x as usize] * ONE));
///     let function = builder.fitted(&fit(points).unwrap());
///     builder.apply(function, total.clone())
/// });
/// let graph = builder.finish(digits.to_vec())?;
///
/// let optimized = optimize(&graph, Passes::ALL, |load| load.squared_norm <= 25.0)?;
/// assert_eq!(optimized.graph.nodes().len(), 1);
/// assert_eq!(evaluate(&optimized.graph, &[ONE, ONE]), [0, ONE]);
/// # Ok::<(), fpt_core::Error>(())
/// ```
///
/// # Errors
/// If `graph` has phases finer than 2^-12 of the torus, or a node whose sum does not stand in the
/// middle of boxes that are twice its margin wide. No traced program or mapped circuit does.
pub fn optimize(
    graph: &Graph,
    passes: Passes,
    admits: impl Fn(NoiseLoad) -> bool,
) -> Result<Optimized, Error> {
    let mut draft = import(graph, &admits)?;
    let new = if passes == Passes::NONE {
        graph.clone()
    } else {
        run(&mut draft, passes);
        export(&draft)?
    };
    if new.nodes().len() > graph.nodes().len() && (passes.share || passes.products) {
        // A table that came with several outputs was parted, and its parts were not packed as well.
        let mut whole_tables = passes;
        (whole_tables.share, whole_tables.products) = (false, false);
        return optimize(graph, whole_tables, &admits as &dyn Fn(NoiseLoad) -> bool);
    }
    let phases = |reach: &TickSet| reach.iter().map(|tick| draft.torus.phase(tick)).collect();
    Ok(Optimized {
        graph: new,
        output_phases: draft
            .outputs
            .iter()
            .map(|output| phases(&output.reach))
            .collect(),
    })
}

fn run(draft: &mut Draft, passes: Passes) {
    let mut finder = RangeFinder::default();
    let mut packer = Packer::new(passes.share);
    if !passes.prune {
        draft.keep_unread();
    }
    if passes.share {
        draft.part_rotations();
    }
    draft.tidy_canonically();
    if passes.prune {
        prune::merge_equal_signals(draft);
    }
    if passes.products {
        columns::rebuild_sums(draft, &mut packer);
    }
    if passes.ranges {
        ranges::narrow(draft, &mut finder);
    }
    let mut fuser = Fuser::default();
    for _ in 0..MAX_ROUNDS {
        let before = draft.computed().len();
        if passes.ranges {
            ranges::simplify(draft, &mut finder);
        }
        let has_fused = passes.fuse && fuser.sweep(draft, &mut finder, &mut packer) > 0;
        if !has_fused && draft.computed().len() == before {
            break;
        }
    }
    if passes.share {
        share::share_rotations(draft, &mut packer);
    }
    if passes.multi_value {
        multi_value::derive_from_one_rotation(draft);
        adders::drop_linear_bits(draft);
    }
}
