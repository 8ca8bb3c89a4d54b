//! The ping-pong key buffer: two GGSW ciphertexts, in a small RAM beside each multiplier.
//!
//! The whole batch reads one half while the other fills. If it is not full in time, the key reads
//! as zero for a turn, and the accumulators go round unchanged.

use super::fixed::{Fixed, Point};
use super::layout::Layout;
use super::ping_pong::{PingPong, PingPongControl};
use super::spread::replicate;
use super::turn::Turn;
use fpt_hdl::{Bundle, Complex, Module, Range, Wire, bundle};

/// What the key buffer gives.
#[derive(Clone, Debug)]
pub struct Key {
    /// By row, lane and column.
    pub points: Vec<Vec<Vec<Point>>>,
    /// The key port's `ready`.
    pub ready: Wire,
    /// Whether the turn that is passing the multipliers has its key.
    pub granted: Wire,
}
bundle!(Key {
    points,
    ready,
    granted
});

#[derive(Clone, Copy)]
struct Access {
    write: Wire,
    write_address: Wire,
    read_address: Wire,
    granted: Wire,
}
bundle!(Access {
    write,
    write_address,
    read_address,
    granted
});

/// The key for each beat of `turn`, at latency `due`. `valid` and `data` are the key port.
pub fn key_buffer(
    m: &mut Module,
    layout: &Layout,
    due: u32,
    turn: &Turn,
    [reset, valid]: [Wire; 2],
    data: Vec<Wire>,
) -> Key {
    let inputs = (
        vec![turn.beat, turn.ends, turn.wanted_next],
        reset,
        valid,
        data,
    );
    m.just_in_time(due, inputs, |m, inputs| {
        m.instance("key_buffer", inputs, |m, (turn, reset, valid, data)| {
            let [beat, ends, wanted_next] = [turn[0], turn[1], turn[2]].map(Wire::untimed);
            let (groups, beats) = (layout.key_groups(), layout.cycles_per_cmux());
            let state = m.state("granted", Range::BIT);
            let granted = state.now;
            let halves = PingPong::new(
                m,
                &[groups, beats],
                PingPongControl {
                    reset,
                    valid,
                    turn_ends: ends,
                    used: granted,
                },
            );
            let (grant, zero) = (m.and(wanted_next, halves.available), m.constant(0));
            m.update_when(state, &[(reset, zero), (ends, grant)]);

            let write_address = m.concat(halves.place[1], halves.write_half, 1);
            let read_address = m.concat(beat, halves.read_half, 1);
            let data = m.register(data.map_wires(|wire| wire.timed(0)));
            let mut points = Vec::new();
            for group in 0..groups {
                let chosen = m.is(halves.place[0], group);
                let write = m.and(halves.write, chosen);
                let access = Access {
                    write,
                    write_address,
                    read_address,
                    granted,
                };
                let access = replicate(m, access.map_wires(|wire| wire.timed(0)));
                let data = m.register(data.clone());
                for words in data.chunks(2 * layout.shape().columns()) {
                    let inputs = (access, words.to_vec());
                    points.push(
                        m.instance("key_ram", inputs, |m, inputs| key_ram(m, layout, inputs)),
                    );
                }
            }
            let points = points
                .chunks(layout.config.width)
                .map(<[_]>::to_vec)
                .collect();
            Key {
                points,
                ready: halves.ready,
                granted,
            }
        })
    })
}

/// One point of each column.
fn key_ram(m: &mut Module, layout: &Layout, (access, words): (Access, Vec<Wire>)) -> Vec<Point> {
    let Access {
        write,
        write_address,
        read_address,
        granted,
    } = replicate(m, access);
    let column = |(column, parts): (usize, &[Wire])| {
        let format = layout.plan.formats.key(layout.shape(), column);
        let (width, range) = (format.width(), Range::signed(format.width()));
        let im = m.field(parts[1], 0, width);
        let both = m.concat(im, parts[0], width);
        let stored = m.ram(
            2 * layout.cycles_per_cmux(),
            [write, write_address, both],
            read_address,
        );
        let stored = m.or_zero(granted, stored);
        let stored = m.register(stored);
        Complex { re: 0, im: width }
            .map(|low| Fixed::new(m.slice(stored, low, range), format.fraction))
    };
    words.chunks(2).enumerate().map(column).collect()
}
