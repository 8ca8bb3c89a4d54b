//! A run's arguments, decoded for the blocks that each queue their own share of it.

use super::control::Control;
use crate::card::{Map, PAGE, Steps, status};
use fpt_hdl::{Module, Range, Wire, bundle};

/// A run, on the cycle of `launch`. Addresses count pages.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub launch: Wire,
    pub bootstraps: Wire,
    pub switches: Wire,
    pub tag: Wire,
    pub inputs: Wire,
    /// Words of input, less one.
    pub last_input: Wire,
    pub results: Wire,
}
bundle!(Run {
    launch,
    bootstraps,
    switches,
    tag,
    inputs,
    last_input,
    results
});

/// The run, and the page of each stripe. Any `steps` and `tables` make some run that ends.
pub fn decode(m: &mut Module, map: &Map, control: &Control) -> (Run, Vec<Wire>) {
    let arguments = &control.arguments;
    let pages: Vec<Wire> = arguments
        .iter()
        .map(|&address| m.shift_right(address, PAGE.ilog2()))
        .collect();
    let steps = m.field(arguments[Map::STEPS], 0, 2);
    let (alone, switches) = match map.options.key_switch {
        true => (m.is(steps, Steps::Switch as usize), m.field(steps, 1, 1)),
        false => (m.constant(0), m.constant(0)),
    };
    let counts = Range::index(map.batch() + 1);
    let last_index = |tables: usize| map.input_words(tables) as i128 - 1;
    let lengths: Vec<i128> = (0..=counts.max as usize)
        .map(|tables| last_index(tables.clamp(1, map.batch())))
        .collect();
    let tables = m.wrap(arguments[Map::TABLES], counts);
    let short = m.rom(tables, &lengths);
    let long = m.constant(last_index(0));
    let run = Run {
        launch: control.launch,
        bootstraps: m.not(alone),
        switches,
        tag: m.field(arguments[Map::TAG], 0, 32 - status::TAG_SHIFT),
        inputs: pages[Map::INPUTS],
        last_input: m.mux(alone, long, short),
        results: pages[Map::RESULTS],
    };
    m.register((run, pages[Map::KEYS..].to_vec()))
}

impl Run {
    /// A pulse at the launch of a run that has `step`.
    pub fn launch_if(&self, m: &mut Module, step: Wire) -> Wire {
        m.and(self.launch, step)
    }
}
