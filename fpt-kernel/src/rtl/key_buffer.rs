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

/// Cycles from the [`KeyBus`] to the points that [`key_rams`] reads for it.
pub const KEY_LATENCY: u32 = 5;

/// What the RAMs are told. Nothing comes back, so they may be on any die.
#[derive(Clone, Debug)]
pub struct KeyBus {
    /// For each group of RAMs, whether it stores `data`.
    writes: Vec<Wire>,
    write_address: Wire,
    read_address: Wire,
    /// Whether the turn that is passing the multipliers has its key.
    pub granted: Wire,
    data: Vec<Wire>,
}
bundle!(KeyBus {
    writes,
    write_address,
    read_address,
    granted,
    data
});

#[derive(Clone, Copy)]
struct Access {
    write: Wire,
    write_address: Wire,
    read_address: Wire,
    /// The key reads as zero. In this sense it is the flip-flops' own reset.
    withheld: Wire,
}
bundle!(Access {
    write,
    write_address,
    read_address,
    withheld
});

/// The bus for each beat of `turn`, at latency `time`, and the `ready` of the key port, which is
/// `valid` and `data`.
pub fn key_control(
    m: &mut Module,
    layout: &Layout,
    time: u32,
    turn: &Turn,
    [reset, valid]: [Wire; 2],
    data: Vec<Wire>,
) -> (KeyBus, Wire) {
    let turn = m.at((turn.beat, turn.ends, turn.wanted_next), time);
    let inputs = (turn.map_wires(Wire::untimed), reset, valid);
    let (mut bus, ready) = m.instance("key_control", inputs, |m, inputs| {
        let ((beat, ends, wanted_next), reset, valid) = inputs;
        let groups = layout.key_groups();
        let state = m.state("granted", Range::BIT);
        let granted = state.now;
        let halves = PingPong::new(
            m,
            &[groups, layout.cycles_per_cmux()],
            PingPongControl {
                reset,
                valid,
                turn_ends: ends,
                used: granted,
            },
        );
        let grant = m.and(wanted_next, halves.available);
        let zero = m.constant(0);
        m.update_when(state, &[(reset, zero), (ends, grant)]);

        let write = |group: usize| {
            let chosen = m.is(halves.place[0], group);
            m.and(halves.write, chosen)
        };
        let bus = KeyBus {
            writes: (0..groups).map(write).collect(),
            write_address: m.concat(halves.place[1], halves.write_half, 1),
            read_address: m.concat(beat, halves.read_half, 1),
            granted,
            data: Vec::new(),
        };
        (bus, halves.ready)
    });
    bus.data = data;
    (bus.map_wires(|wire| wire.timed(time)), ready)
}

/// For each row and each of `lanes`, its group of RAMs and its words in a transfer.
fn places(layout: &Layout, lanes: &[usize]) -> Vec<(usize, std::ops::Range<usize>)> {
    let words = 2 * layout.shape().columns();
    let points = layout.key_lanes() / words;
    let place = |point: usize| {
        let first = point % points * words;
        (point / points, first..first + words)
    };
    let row = |row: usize| {
        lanes
            .iter()
            .map(move |lane| row * layout.config.width + lane)
    };
    (0..layout.parallel_rows())
        .flat_map(row)
        .map(place)
        .collect()
}

impl KeyBus {
    /// The bus without the words that `lanes` never store.
    pub fn for_lanes(&self, m: &mut Module, layout: &Layout, lanes: &[usize]) -> Self {
        let mut data = vec![m.constant(0); self.data.len()];
        for (_, words) in places(layout, lanes) {
            data[words.clone()].copy_from_slice(&self.data[words]);
        }
        Self {
            data,
            ..self.clone()
        }
    }
}

/// The key of `lanes` at latency `due`, by row, lane and column.
pub fn key_rams(
    m: &mut Module,
    layout: &Layout,
    lanes: &[usize],
    due: u32,
    bus: KeyBus,
) -> Vec<Vec<Vec<Point>>> {
    let wait = due - KEY_LATENCY - bus.time();
    m.instance("key_buffer", bus, |m, bus| {
        let bus = m.delay(bus, wait);
        let data = m.register(bus.data);
        let copy = |&write: &Wire| {
            let access = Access {
                write,
                write_address: bus.write_address,
                read_address: bus.read_address,
                withheld: m.not(bus.granted),
            };
            replicate(m, access)
        };
        let accesses: Vec<Access> = bus.writes.iter().map(copy).collect();
        let ram = |(group, words): (usize, std::ops::Range<usize>)| {
            let inputs = (accesses[group], data[words].to_vec());
            m.instance("key_ram", inputs, |m, inputs| key_ram(m, layout, inputs))
        };
        let points: Vec<_> = places(layout, lanes).into_iter().map(ram).collect();
        points.chunks(lanes.len()).map(<[_]>::to_vec).collect()
    })
}

/// One point of each column.
fn key_ram(m: &mut Module, layout: &Layout, (access, words): (Access, Vec<Wire>)) -> Vec<Point> {
    let Access {
        write,
        write_address,
        read_address,
        withheld,
    } = replicate(m, access);
    let zero = m.constant(0);
    let column = |(column, parts): (usize, &[Wire])| {
        let format = layout.plan.formats.key(layout.shape(), column);
        let width = format.width();
        let range = Range::signed(format.width());
        let im = m.field(parts[1], 0, width);
        let both = m.concat(im, parts[0], width);
        let both = replicate(m, both);
        let stored = m.ram(
            2 * layout.cycles_per_cmux(),
            [write, write_address, both],
            read_address,
        );
        let stored = m.mux(withheld, zero, stored);
        let stored = m.register(stored);
        Complex { re: 0, im: width }
            .map(|low| Fixed::new(m.slice(stored, low, range), format.fraction))
    };
    words.chunks(2).enumerate().map(column).collect()
}
