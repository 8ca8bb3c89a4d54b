//! A kernel's resources, added up by the block that they belong to.

use super::Kernel;
use fpt_hdl::{Design, Resources};

/// A row of the resource table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// What it is.
    pub name: &'static str,
    /// What it takes.
    pub resources: Resources,
}

/// Each row's name, and the kinds of module that count towards it. The last row takes the rest.
const BLOCKS: &[(&str, &[&str])] = &[
    ("FFT", &["fft"]),
    ("multiply-accumulate", &["mac"]),
    ("inverse FFT", &["inverse_fft"]),
    ("key buffer", &["key_control", "key_buffer"]),
    ("rotation", &["rotate"]),
    ("decomposition", &["decompose"]),
    (
        "accumulator loop",
        &["entrance", "bypass", "accumulate", "padding"],
    ),
    ("die crossings", &["crossing"]),
    ("table RAM", &["table"]),
    ("sample extraction", &["extract"]),
    ("key switch", &["key_switch"]),
    ("key ports", &["key_port"]),
    ("data port", &["loader", "unloader", "writer"]),
    ("registers", &["registers"]),
    ("control", &[]),
];

/// Adds up `modules`, the resources of each module without its instances, over every instance.
pub fn by_block(design: &Design, modules: &[Resources]) -> Vec<Block> {
    let mut blocks: Vec<_> = BLOCKS
        .iter()
        .map(|&(name, _)| Block {
            name,
            resources: Resources::default(),
        })
        .collect();
    let mut pending = vec![(design.top(), BLOCKS.len() - 1)];
    while let Some((module, outer)) = pending.pop() {
        let block = BLOCKS
            .iter()
            .position(|(_, kinds)| kinds.contains(&design.kind(module)))
            .unwrap_or(outer);
        blocks[block].resources = blocks[block].resources + modules[module];
        pending.extend(design.children(module).map(|child| (child, block)));
    }
    blocks.retain(|block| block.resources != Resources::default());
    blocks
}

/// The resources of all the blocks.
pub fn total(blocks: &[Block]) -> Resources {
    blocks.iter().map(|block| block.resources).sum()
}

impl Kernel {
    /// Its resources by block, estimated from the netlist.
    pub fn estimate(&self) -> Vec<Block> {
        by_block(&self.design, &self.design.estimate())
    }
}
