//! One `.model` as its file states it, with nets that are numbered within it.
//! Names that differ in case are different nets.

use crate::read::lines::Fault;
use crate::read::nets::Signal;
use std::collections::HashMap;

/// Leaves only tables and plain latches. Without `setundef`, Yosys may start a register at 1.
pub const YOSYS: &str = "`yosys -p 'read_verilog design.v; hierarchy -auto-top; proc; \
    memory_collect; memory_map; setundef -zero -init; synth -flatten; async2sync; dffunmap; \
    abc -g AND,XOR; opt_clean; write_blif design.blif'`";

#[derive(Default)]
pub struct Model<'a> {
    /// Empty if the file has no `.model`.
    pub name: &'a [u8],
    pub first_line: usize,
    pub last_line: usize,
    pub has_end: bool,
    pub is_black_box: bool,
    /// The first fault in it, which matters only if the circuit needs this model.
    pub fault: Option<Fault>,
    /// The bytes of its words, which each use of it adds to the flattened file.
    pub bytes: usize,

    /// The name of each net, and the net of each name.
    pub names: Vec<&'a [u8]>,
    pub nets: HashMap<&'a [u8], usize>,
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
    pub clocks: Vec<usize>,
    pub latches: Vec<Latch>,
    pub instances: Vec<Instance<'a>>,

    /// The tables share two lists, since a file may hold millions of them.
    tables: Vec<StoredTable>,
    operands: Vec<u32>,
    covers: Vec<u8>,
}

pub struct Table<'m> {
    pub net: usize,
    pub line: usize,
    pub operands: &'m [u32],
    pub cover: &'m [u8],
}

/// The file's size limit keeps each number within 32 bits.
struct StoredTable {
    net: u32,
    line: u32,
    operands_end: u32,
    cover_end: u32,
}

pub struct Latch {
    pub net: usize,
    pub next: Signal,
    /// `None` if the file leaves it open.
    pub initial: Option<bool>,
    /// The clock, if it names one, negated for a falling edge.
    pub edge: Option<Signal>,
}

/// A `.subckt`.
pub struct Instance<'a> {
    pub model: &'a [u8],
    pub line: usize,
    /// The name of a port of that model, and the net of this one that it is joined to.
    pub connections: Vec<(&'a [u8], usize)>,
}

impl<'a> Model<'a> {
    pub fn starting_at(first_line: usize) -> Self {
        Self {
            first_line,
            ..Self::default()
        }
    }

    /// The net of this name, which is new if the name is.
    pub fn net(&mut self, name: &'a [u8]) -> usize {
        *self.nets.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.names.len() - 1
        })
    }

    pub fn add_table(&mut self, inputs: &[&'a [u8]], output: &'a [u8], cover: &[u8], line: usize) {
        for input in inputs {
            let operand = self.net(input);
            self.operands.push(operand as u32);
        }
        self.covers.extend(cover);
        let table = StoredTable {
            net: self.net(output) as u32,
            line: line as u32,
            operands_end: self.operands.len() as u32,
            cover_end: self.covers.len() as u32,
        };
        self.tables.push(table);
    }

    pub fn tables(&self) -> impl Iterator<Item = Table<'_>> {
        let mut operands_start = 0;
        let mut cover_start = 0;
        self.tables.iter().map(move |stored| {
            let operands = operands_start..stored.operands_end as usize;
            let cover = cover_start..stored.cover_end as usize;
            operands_start = operands.end;
            cover_start = cover.end;
            Table {
                net: stored.net as usize,
                line: stored.line as usize,
                operands: &self.operands[operands],
                cover: &self.covers[cover],
            }
        })
    }
}
