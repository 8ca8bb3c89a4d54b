//! Times the scheduler alone, on a million nodes and on ten million:
//! `cargo run --release -p fpt-graph --example schedule`. An argument sets the smaller size.

use fpt_graph::{Builder, Graph, Schedule, gates};
use rand::prelude::*;
use std::error::Error;
use std::time::Instant;

/// The nodes in a round, as on a GPU.
const ROUND: usize = 1024;
const LAPS: usize = 3;

/// Each gate reads two values among this many before it, which sets how wide the graph is.
const REACHES: [(&str, usize); 3] = [("deep", 2), ("medium", 1_000), ("wide", 100_000)];

fn random_gates(nodes: usize, reach: usize) -> Result<Graph, Box<dyn Error>> {
    let mut rng = StdRng::seed_from_u64(1);
    let mut builder = Builder::new();
    let mut recent = gates::inputs(&mut builder, reach);
    for node in 0..nodes {
        let [left, right] = [(); 2].map(|()| recent[rng.gen_range(0..reach)].clone());
        recent[node % reach] = gates::and(&mut builder, left, right);
    }
    recent.truncate(1024);
    Ok(builder.finish(recent)?)
}

/// The least seconds to find the dependencies and hand out every round, and the number of rounds.
fn schedule(graph: &Graph) -> (f64, usize) {
    let mut least = f64::INFINITY;
    let mut rounds = 0;
    for _ in 0..LAPS {
        let start = Instant::now();
        rounds = Schedule::new(graph).rounds(ROUND, 1);
        least = least.min(start.elapsed().as_secs_f64());
    }
    (least, rounds)
}

fn main() -> Result<(), Box<dyn Error>> {
    let nodes: usize = match std::env::args().nth(1) {
        Some(text) => text.parse()?,
        None => 1_000_000,
    };
    println!("Rounds of up to {ROUND} nodes; the best of {LAPS} laps");
    for (name, reach) in REACHES {
        let (small, rounds) = schedule(&random_gates(nodes, reach)?);
        let (large, _) = schedule(&random_gates(10 * nodes, reach)?);
        println!(
            "{name:>6}: {nodes} nodes in {rounds} rounds take {small:.3} s; \
             ten times as many take {large:.3} s, {:.1} times as long",
            large / small
        );
    }
    Ok(())
}
