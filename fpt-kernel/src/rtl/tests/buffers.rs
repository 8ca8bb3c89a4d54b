//! The memories: delays, tables, the key buffer and sample extraction.

use rand::Rng;

use super::{LEAD, awkward, awkward_polynomial, layouts, polynomial_beats, rng, stream};
use crate::model;
use crate::rtl::Layout;
use crate::rtl::delay::delay_in_ram;
use crate::rtl::extract::{ExtractControl, extract};
use crate::rtl::key_buffer::{KEY_LATENCY, key_control, key_rams};
use crate::rtl::table::{position, table_ram};
use crate::rtl::turn::Turn;
use fpt_hdl::{Bundle, Module, Range, Wire};

/// A turn in which nothing happens.
fn idle(m: &mut Module, beat: Wire) -> Turn {
    let no = m.constant(0);
    Turn {
        beat,
        slot: no,
        ends: no,
        load: no,
        emit: no,
        wanted_next: no,
        table: no,
        body: no,
        amount: no,
        job_ready: no,
        mask_ready: no,
    }
}

/// The beats of a whole accumulator.
fn accumulator_beats(layout: &Layout, words: &[i64]) -> Vec<Vec<i128>> {
    let serial: Vec<_> = words
        .chunks(layout.shape().polynomial_size)
        .flat_map(|words| polynomial_beats(layout, words))
        .collect();
    let cycles = layout.cycles_per_cmux();
    (0..cycles)
        .map(|beat| {
            serial
                .iter()
                .skip(beat)
                .step_by(cycles)
                .flatten()
                .copied()
                .collect()
        })
        .collect()
}

#[test]
fn a_delay_in_ram_is_exact_at_every_length() {
    let (mut rng, range) = (rng(), Range::signed(20));
    for cycles in 0..=70 {
        let beats: Vec<_> = (0..200)
            .map(|beat| vec![i128::from(beat == 0), awkward(&mut rng, range)])
            .collect();
        let delayed = stream(1, &[Range::BIT, range], &beats, |m, _, words| {
            let word = m.delay(words[1], LEAD);
            delay_in_ram(m, "delay", words[0].untimed(), vec![word], LEAD + cycles)
        });
        assert!(
            beats
                .iter()
                .zip(delayed)
                .all(|(beat, delayed)| beat[1] == delayed[0]),
            "{cycles}"
        );
    }
}

#[test]
fn the_table_ram_gives_each_table_times_the_inverse_of_its_body() {
    let mut rng = rng();
    for layout in layouts() {
        let (shape, cycles) = (layout.shape(), layout.cycles_per_cmux());
        let indices = [0, 5, layout.config.tables - 1];
        let tables = indices.map(|_| {
            (0..shape.columns())
                .flat_map(|_| awkward_polynomial(&mut rng, &layout, layout.word()))
                .collect::<Vec<_>>()
        });
        let mut beats = Vec::new();
        for (index, table) in indices.iter().zip(&tables) {
            beats.extend(
                table
                    .iter()
                    .enumerate()
                    .map(|(place, &word)| vec![1, *index as i128, place as i128, word.into(), 0]),
            );
        }
        let (loaded, mut expected) = (beats.len(), Vec::new());
        for body in 0..2 * shape.polynomial_size {
            let rotate = |words| model::rotate(words, body.wrapping_neg(), layout.word().bits());
            let rotated: Vec<_> = tables[body % 3]
                .chunks(shape.polynomial_size)
                .flat_map(rotate)
                .collect();
            beats.extend(vec![
                vec![0, indices[body % 3] as i128, 0, 0, body as i128];
                cycles
            ]);
            expected.extend(
                accumulator_beats(&layout, &rotated)
                    .into_iter()
                    .map(|words| [words, vec![0]].concat()),
            );
        }
        let ranges = [
            Range::BIT,
            Range::index(layout.config.tables),
            position(&layout),
            layout.word(),
            layout.amount(),
        ];
        let found = stream(cycles, &ranges, &beats, |m, beat, words| {
            let (table, body) = m.delay((words[1], words[4]), 2);
            let turn = Turn {
                table,
                body,
                ..idle(m, beat)
            };
            table_ram(
                m,
                &layout,
                &turn,
                [0, 1, 2, 3].map(|port| words[port].untimed()),
            )
        });
        assert_eq!(found[loaded..], expected, "{}", layout.config);
    }
}

#[test]
fn the_key_buffer_gives_a_turn_its_whole_key_or_zeros() {
    let mut rng = rng();
    for layout in layouts()
        .into_iter()
        .filter(|layout| layout.cycles_per_cmux() > 1)
    {
        let (cycles, period, lanes) = (
            layout.cycles_per_cmux(),
            layout.cycles_per_turn(),
            layout.key_lanes(),
        );
        let word = Range::signed(layout.plan.formats.key_body.width());
        // Each key is offered for one turn, at whose end it is wanted; then a turn gets none.
        let keys: Vec<Vec<i128>> = (0..3)
            .map(|_| {
                (0..layout.key_transfers() * lanes)
                    .map(|_| awkward(&mut rng, word))
                    .collect()
            })
            .collect();
        let offered = [
            None,
            Some(&keys[0]),
            Some(&keys[1]),
            None,
            Some(&keys[2]),
            None,
            None,
        ];
        let mut beats = Vec::new();
        for (turn, key) in offered.into_iter().enumerate() {
            for cycle in 0..period {
                let transfer = key.and_then(|key| key.chunks(lanes).nth(cycle.wrapping_sub(2)));
                let control = [turn == 0, cycle == period - 1, transfer.is_some()].map(i128::from);
                beats.push([&control[..], transfer.unwrap_or(&[])].concat());
            }
        }
        let ranges = [vec![Range::BIT; 3], vec![layout.key_word(); lanes]].concat();
        let found = stream(cycles, &ranges, &beats, |m, beat, words| {
            let turn = Turn {
                ends: words[1],
                wanted_next: m.constant(1),
                ..idle(m, beat)
            };
            let ports = words.map_wires(Wire::untimed);
            let (port, data) = ([ports[0], ports[2]], ports[3..].to_vec());
            let (bus, _) = key_control(m, &layout, 0, &turn, port, data);
            let lanes: Vec<usize> = (0..layout.config.width).collect();
            key_rams(m, &layout, &lanes, KEY_LATENCY, bus).wires()
        });
        for (found, key) in found.chunks(period).skip(1).zip(offered) {
            let zeros = vec![0; keys[0].len()];
            for ciphertext in found.chunks(cycles) {
                let words: Vec<i128> = ciphertext
                    .iter()
                    .flat_map(|beat| &beat[..beat.len() - 1])
                    .copied()
                    .collect();
                assert_eq!(&words, key.unwrap_or(&zeros), "{}", layout.config);
            }
        }
    }
}

#[test]
fn extraction_equals_the_model_under_back_pressure() {
    let mut rng = rng();
    for layout in layouts() {
        let (shape, batch, period) = (
            layout.shape(),
            layout.config.batch,
            layout.cycles_per_turn(),
        );
        let accumulator = |_| {
            (0..shape.columns())
                .flat_map(|_| awkward_polynomial(&mut rng, &layout, layout.word()))
                .collect()
        };
        let accumulators: Vec<Vec<i64>> = (0..batch).map(accumulator).collect();
        let words: Vec<_> = accumulators
            .iter()
            .flat_map(|words| accumulator_beats(&layout, words))
            .collect();
        let (start, cycles) = (4 * period, layout.cycles_per_cmux());
        let beat = |cycle: usize| {
            let (slot, emit) = (cycle % period / cycles, cycle / period == start / period);
            let overflow = slot % 3 == 0 && cycle % cycles == slot % cycles;
            let bits = [
                cycle < 3 * period,
                cycle % period == period - 1,
                emit,
                overflow,
                rng.gen_bool(0.7),
            ];
            [
                bits.map(i128::from).into(),
                vec![slot as i128],
                words[cycle % period].clone(),
            ]
            .concat()
        };
        let beats: Vec<Vec<i128>> = (0..start + period + 100 + 2 * batch * layout.result_words())
            .map(beat)
            .collect();
        let ranges = [
            vec![Range::BIT; 5],
            vec![Range::index(batch)],
            vec![layout.word(); words[0].len()],
        ]
        .concat();
        let found = stream(cycles, &ranges, &beats, |m, beat, words| {
            let turn = Turn {
                ends: words[1],
                emit: words[2],
                slot: words[5],
                ..idle(m, beat)
            };
            let (overflow, lanes) = m.delay((words[3], words[6..].to_vec()), LEAD);
            let results = extract(
                m,
                &layout,
                &turn,
                ExtractControl {
                    reset: words[0].untimed(),
                    ready: words[4].untimed(),
                    overflow,
                },
                lanes,
            );
            vec![results.valid, results.data, results.overflow]
        });

        let taken = found
            .iter()
            .zip(&beats)
            .skip(start)
            .filter(|(result, beat)| result[0] == 1 && beat[4] == 1);
        let taken: Vec<_> = taken.map(|(result, _)| result).collect();
        assert_eq!(taken.len(), batch * layout.result_words());
        for (slot, accumulator) in accumulators.iter().enumerate() {
            let results = taken.iter().skip(slot).step_by(batch);
            assert!(
                results
                    .clone()
                    .all(|result| result[2] == i128::from(slot % 3 == 0))
            );
            let words: Vec<_> = results.map(|result| result[1] as i64).collect();
            for power in [0, 1, 5, shape.polynomial_size - 1] {
                assert_eq!(
                    layout.sample(&words, power),
                    model::extract(&layout.plan, accumulator, power),
                    "{}",
                    layout.config
                );
            }
        }
    }
}
