//! Draws a graph in Graphviz's DOT language: a box for each bootstrap, an edge for each term.

use fpt_core::graph::{Graph, Sum};
use std::fmt;

/// A graph's drawing, which `Display` writes.
///
/// A box shows its lookup's boxes. An edge shows its weight unless that is 1, and the shift at
/// which it reads a node of several outputs.
#[derive(Clone, Copy, Debug)]
pub struct Graphviz<'a> {
    /// What is drawn.
    pub graph: &'a Graph,
    /// The phase that is shown as 1.
    pub unit: u64,
}

/// A longer table would make a box too wide to read, and is shown by its number.
const MOST_BOXES_SHOWN: usize = 16;

impl fmt::Display for Graphviz<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "digraph program {{")?;
        writeln!(f, "  node [shape=box, fontname=monospace];")?;
        for index in 0..self.graph.inputs().len() {
            writeln!(f, "  in{index} [shape=ellipse, label=\"in {index}\"];")?;
        }
        for (index, node) in self.graph.nodes().iter().enumerate() {
            let boxes = self.graph.lookup(node).boxes();
            let table = if boxes.len() <= MOST_BOXES_SHOWN {
                Vec::from_iter(boxes.iter().map(|&phase| self.units(phase).to_string())).join(" ")
            } else {
                format!("table {}", node.lookup)
            };
            let constant = self.units(node.sum.constant());
            writeln!(f, "  n{index} [label=\"Σ {constant:+}\\n{table}\"];")?;
            self.edges(f, &node.sum, &format!("n{index}"))?;
        }
        for (index, sum) in self.graph.outputs().iter().enumerate() {
            let constant = self.units(sum.constant());
            writeln!(
                f,
                "  out{index} [shape=ellipse, label=\"out {index}\\nΣ {constant:+}\"];"
            )?;
            self.edges(f, sum, &format!("out{index}"))?;
        }
        writeln!(f, "}}")
    }
}

impl Graphviz<'_> {
    fn units(&self, phase: u64) -> f64 {
        phase.cast_signed() as f64 / self.unit as f64
    }

    fn edges(&self, f: &mut fmt::Formatter, sum: &Sum, to: &str) -> fmt::Result {
        for term in sum.terms() {
            let mut label = Vec::new();
            if term.weight != 1 {
                label.push(format!("×{}", term.weight));
            }
            match self.graph.producer(term.value) {
                None => write!(f, "  in{}", term.value)?,
                Some((index, output)) => {
                    let outputs = self.graph.lookup(&self.graph.nodes()[index]).outputs();
                    if outputs.len() > 1 || outputs[output].shift != 0 {
                        label.push(format!("@{}", outputs[output].shift));
                    }
                    write!(f, "  n{index}")?;
                }
            }
            writeln!(f, " -> {to} [label=\"{}\"];", label.join(" "))?;
        }
        Ok(())
    }
}
