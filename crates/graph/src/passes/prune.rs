//! Equal nodes: common subexpression elimination. Dead nodes go whenever a draft is tidied.

use super::draft::Draft;
use fpt_core::graph::Sum;
use rustc_hash::FxHashMap;

/// Reads the first of equal signals in place of the others, where the doubled noise is admitted.
pub(super) fn merge_equal_signals(draft: &mut Draft) {
    let mut first = FxHashMap::default();
    for signal in draft.computed() {
        draft.normalise(signal);
        let key = (draft[signal].sum.clone(), draft[signal].function.clone());
        let twin = *first.entry(key).or_insert(signal);
        if twin != signal {
            draft.replace(&[(signal, Sum::of(twin))]);
        }
    }
    draft.tidy();
}
