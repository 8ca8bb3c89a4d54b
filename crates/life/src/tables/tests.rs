//! Graphs against the rule and the noise budget. `FPT_LIFE_RULES=262144` tries every rule.

use super::draft::Draft;
use super::*;
use crate::cell_graph::{EIGHTH, NEIGHBOURHOOD, STATES, STOCK_PHASES};
use crate::grid::{Edges, Size};
use crate::rule::Counts;
use fpt_core::Parameters;
use fpt_graph::{Source, verify};
use std::collections::BTreeMap;

fn default_budget() -> NoiseBudget {
    NoiseBudget::of(&Parameters::DEFAULT).unwrap()
}

/// Budgets from the default set's down to one that bears little more than a gate.
fn ever_noisier_budgets() -> impl Iterator<Item = NoiseBudget> {
    let budget = default_budget();
    let variance = budget.output_sigma().powi(2);
    let added = [0.0, 0.3, 0.8, 1.5, 4.0, 36.0];
    added
        .into_iter()
        .map(move |share| budget.with_added_variance(share * variance, 0.0))
}

fn grid(size: &str, edges: Edges) -> Grid {
    Grid::new(Size::parse(size).unwrap(), edges)
}

/// The first `count` of all 2^18 rules, in a scattered order.
fn rules(count: usize) -> impl Iterator<Item = Rule> {
    (0..count).map(|i| i * 162_013).map(|bits| Rule {
        birth: Counts(bits as u16 & 511),
        survival: Counts((bits >> 9) as u16 & 511),
    })
}

/// Checks each graph's answers and margins in every state.
fn assert_plays(cell: &CellGraph, rule: Rule) {
    for (lives, stock) in [false, true].into_iter().zip(STOCK_PHASES) {
        let phase = cell.phase(lives);
        for source in [Source::Caller, Source::EarlierRun] {
            assert_eq!(verify(&cell.entry(source), &[stock]), Ok(vec![phase]));
        }
        assert_eq!(verify(&cell.exit(), &[phase]), Ok(vec![stock]));
    }
    for state in 0..STATES {
        let input = |bit: usize| cell.phase(state >> bit & 1 == 1);
        let inputs = Vec::from_iter((0..NEIGHBOURHOOD).map(input));
        let count = (state >> 1).count_ones() as usize;
        let next = cell.phase(rule.counts(state & 1 == 1).contains(count));
        assert_eq!(verify(cell.graph(), &inputs), Ok(vec![next]), "{rule}");
    }
}

#[test]
fn any_rule_takes_at_most_6_bootstraps_with_default_parameters() {
    let count = std::env::var("FPT_LIFE_RULES").map_or(1000, |count| count.parse().unwrap());
    let budget = default_budget();
    let mut costs = BTreeMap::new();
    for rule in rules(count) {
        let cell = fewest_tables(rule, grid("4x4", Edges::Torus), &budget).unwrap();
        assert_plays(&cell, rule);
        assert!(cell.bootstraps() <= 6, "{rule}");
        *costs.entry(cell.bootstraps()).or_insert(0) += 1;
    }
    println!("rules by their bootstraps: {costs:?}");
}

#[test]
fn a_noisier_device_gets_a_longer_graph_that_is_right_and_admitted() {
    let named = ["HighLife", "Day & Night", "B/S012345678", "B012345678/S"];
    let named = named.map(|name| name.parse::<Rule>().unwrap());
    let mut conways = Vec::new();
    for budget in ever_noisier_budgets() {
        let chosen = |rule| fewest_tables(rule, grid("8x8", Edges::Torus), &budget).unwrap();
        for rule in named.into_iter().chain(rules(5)).chain([Rule::CONWAY]) {
            let cell = chosen(rule);
            assert_plays(&cell, rule);
            assert!(cell.log2_failure().unwrap() <= budget.stated_log2_failure());
            let noise = NoiseRule::new(Encoding::Boolean, Some(&budget));
            noise.check(cell.graph()).unwrap();
        }
        conways.push(chosen(Rule::CONWAY).bootstraps());
    }
    assert_eq!(conways, [2, 3, 4, 5, 14, 30]);
}

#[test]
fn a_callers_ciphertext_is_bootstrapped_before_any_sum_of_cells() {
    let narrow = fewest_tables(Rule::CONWAY, grid("1x5", Edges::Torus), &default_budget());
    let conversions = |cell: CellGraph| {
        [Source::EarlierRun, Source::Caller].map(|source| cell.entry(source).nodes().len())
    };
    assert_eq!(conversions(narrow.unwrap()), [0, 1]);
    assert_eq!(conversions(crate::paper_gates(Rule::CONWAY)), [0, 0]);
}

fn squared_norms(cell: &CellGraph, grid: Grid) -> Vec<f64> {
    let loads = loads::of_nodes(cell, grid).into_iter();
    loads.map(|load| load.squared_norm).collect()
}

#[test]
fn a_cell_that_is_several_neighbours_weighs_their_square() {
    let cell = fewest_tables(Rule::CONWAY, grid("8x8", Edges::Torus), &default_budget()).unwrap();
    for (size, edges, norm) in [
        ("3x3", Edges::Torus, 8),
        ("2x5", Edges::Torus, 3 * 4 + 2),
        ("2x2", Edges::Torus, 16 + 4 + 4),
        ("1x5", Edges::Torus, 9 + 9 + 4),
        ("1x1", Edges::Torus, 64),
        ("2x2", Edges::Dead, 3),
        ("5x1", Edges::Dead, 2),
    ] {
        assert_eq!(squared_norms(&cell, grid(size, edges)), [norm.into(), 2.0]);
    }
}

#[test]
fn equal_sums_are_one_ciphertext_in_the_next_generation() {
    // The whole neighbourhood's sum is the same along a row of a torus that is 3 wide.
    let budget = default_budget();
    let mut draft = Draft::new(EIGHTH, NoiseRule::new(Encoding::Boolean, Some(&budget)));
    let total = Vec::from_iter((0..NEIGHBOURHOOD).map(|signal| (signal, 1)));
    draft.look_up(&total, &[0; STATES]).unwrap();
    let cell = draft.finish("total");
    let norms = |size| squared_norms(&cell, grid(size, Edges::Torus));
    assert_eq!(["4x4", "3x4", "3x3"].map(norms), [[9.0], [27.0], [81.0]]);
}

#[test]
fn a_long_board_has_the_loads_of_the_short_one_that_is_tried() {
    for budget in ever_noisier_budgets() {
        for rule in [Rule::CONWAY, "B1357/S1357".parse().unwrap()] {
            let cell = fewest_tables(rule, grid("8x8", Edges::Torus), &budget).unwrap();
            for size in ["1x13", "13x1", "2x12", "12x2", "3x9", "16x4", "9x10"] {
                for grid in [Edges::Torus, Edges::Dead].map(|edges| grid(size, edges)) {
                    let tried = loads::on_board(&cell, grid).into_iter();
                    let tried = tried.take(cell.bootstraps()).map(|load| load.squared_norm);
                    assert_eq!(Vec::from_iter(tried), squared_norms(&cell, grid), "{grid}");
                }
            }
        }
    }
}
