//! What the nodes of a graph wait for, worked out once for all instances.

use fpt_core::graph::Graph;

#[derive(Debug)]
pub(super) struct Dependencies {
    /// The nodes that read value i are `readers[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    readers: Vec<u32>,
    /// The nodes on the longest path from each node to the end, itself included.
    pub(super) heights: Vec<u32>,
    pub(super) depth: usize,
}

impl Dependencies {
    pub(super) fn new(graph: &Graph) -> Self {
        // Count each value's readers, and turn the counts into the ends of their lists.
        let mut starts = vec![0; graph.value_count() + 1];
        for term in graph.nodes().iter().flat_map(|node| node.sum.terms()) {
            starts[term.value as usize] += 1;
        }
        for value in 1..starts.len() {
            starts[value] += starts[value - 1];
        }

        // Fill each list from its end. Going backwards, a node's readers are all known before it.
        let mut readers = vec![0; starts[graph.value_count()]];
        let mut heights = vec![0; graph.nodes().len()];
        let mut highest_reader = vec![0; graph.value_count()];
        for (index, node) in graph.nodes().iter().enumerate().rev() {
            let above = highest_reader[graph.values_of(index)].iter().max();
            let height = 1 + above.unwrap_or(&0);
            heights[index] = height;
            for value in node.sum.terms().iter().map(|term| term.value as usize) {
                starts[value] -= 1;
                readers[starts[value]] = index as u32;
                highest_reader[value] = highest_reader[value].max(height);
            }
        }
        Self {
            depth: heights.iter().max().map_or(0, |&depth| depth as usize),
            starts,
            readers,
            heights,
        }
    }

    pub(super) fn readers(&self, value: usize) -> &[u32] {
        &self.readers[self.starts[value]..self.starts[value + 1]]
    }
}
