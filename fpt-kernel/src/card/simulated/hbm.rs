//! The far end of each AXI4 master: an HBM pseudo-channel that moves at most one beat a cycle.

use std::collections::VecDeque;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::memory::Memory;
use crate::card::{PAGE, Port};
use fpt_hdl::{Input, Output, Simulator};

const SLAVE_ERROR: u8 = 0b10;
const DECODE_ERROR: u8 = 0b11;
/// Bursts that a channel takes before it answers any.
const OUTSTANDING: usize = 16;
/// The longest stall, in cycles.
const LONGEST_STALL: u64 = 400;

/// The timing of the memory, in cycles of the kernel's clock. The defaults are assumptions, not
/// measurements of a card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hbm {
    /// From a request to its first beat, and from a last beat to its acknowledgement.
    pub latency: u64,
    /// Each channel pauses for the first of these in every period of the second.
    pub refresh: (u64, u64),
    /// A seed for stalls, short and long, on all five channels of every port.
    pub stalls: Option<u64>,
}

impl Default for Hbm {
    /// At 200 MHz: 500 ns, and 350 ns in every 3.9 µs.
    fn default() -> Self {
        Self {
            latency: 100,
            refresh: (70, 780),
            stalls: None,
        }
    }
}

/// The direction of a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// From memory.
    Read,
    /// To memory.
    Write,
}

#[derive(Debug)]
struct Stalls {
    rng: StdRng,
    /// The cycle up to which each of the five channels is held.
    until: [u64; 5],
}

#[derive(Clone, Copy, Debug)]
struct Burst {
    address: u64,
    beats: u64,
    due: u64,
    response: u8,
}

/// An address channel, and the bursts that it has taken.
#[derive(Debug)]
struct Requests {
    pins: [Output; 3],
    ready: Input,
    is_ready: bool,
    bursts: VecDeque<Burst>,
    /// Beats to go before one fails.
    fault: Option<u64>,
}

impl Requests {
    fn new(simulator: &Simulator, prefix: &str) -> Self {
        Self {
            pins: ["valid", "addr", "len"]
                .map(|signal| simulator.output(&format!("{prefix}{signal}"))),
            ready: simulator.input(&format!("{prefix}ready")),
            is_ready: false,
            bursts: VecDeque::new(),
            fault: None,
        }
    }

    fn offer(&mut self, simulator: &mut Simulator, stalled: bool) {
        self.is_ready = !stalled && self.bursts.len() < OUTSTANDING;
        simulator.set(self.ready, self.is_ready);
    }

    fn take(&mut self, simulator: &Simulator, bytes: u64, latency: u64) {
        let [valid, address, length] = self.pins.map(|pin| simulator.get(pin) as u64);
        if self.is_ready && valid == 1 {
            let crosses = address % PAGE as u64 + (length + 1) * bytes > PAGE as u64;
            let response = if crosses { SLAVE_ERROR } else { 0 };
            self.bursts.push_back(Burst {
                address,
                beats: length + 1,
                due: simulator.cycle() + latency,
                response,
            });
        }
    }

    /// The oldest burst as it was before this beat, with the beat's own fault.
    fn beat(&mut self, bytes: u64) -> Burst {
        let oldest = &mut self.bursts[0];
        let response = if self.fault == Some(0) {
            SLAVE_ERROR
        } else {
            oldest.response
        };
        self.fault = self.fault.and_then(|beats| beats.checked_sub(1));
        let beat = Burst {
            response,
            ..*oldest
        };
        (oldest.address, oldest.beats) = (oldest.address.wrapping_add(bytes), oldest.beats - 1);
        if oldest.beats == 0 {
            self.bursts.pop_front();
        }
        beat
    }
}

/// A written burst: its words by address, and its response.
type Written = (Vec<(u64, u32)>, u8);

#[derive(Debug)]
struct Writes {
    requests: Requests,
    /// `wvalid`, `wdata`, `wlast`.
    data: [Output; 3],
    /// `wready`, `bvalid`, `bresp`.
    answers: [Input; 3],
    is_ready: bool,
    /// The burst that is arriving, so far.
    arriving: Written,
    /// Whole bursts, by the cycle on which they land and are acknowledged.
    landing: VecDeque<(u64, Written)>,
}

/// One port's memory. The shell is always ready for read data and for acknowledgements.
#[derive(Debug)]
pub(super) struct Channel {
    port: Port,
    timing: Hbm,
    stalls: Option<Stalls>,
    reads: Requests,
    /// `rvalid`, `rdata`, `rresp`, `rlast`.
    data: [Input; 4],
    writes: Option<Writes>,
    /// The last cycle on which a beat moved.
    pub last_beat: u64,
}

impl Channel {
    pub fn new(simulator: &Simulator, port: Port, timing: Hbm) -> Self {
        let name = |signal: &str| format!("{}_{signal}", port.name);
        let writes = port.writes.then(|| Writes {
            requests: Requests::new(simulator, &name("aw")),
            data: ["wvalid", "wdata", "wlast"].map(|signal| simulator.output(&name(signal))),
            answers: ["wready", "bvalid", "bresp"].map(|signal| simulator.input(&name(signal))),
            is_ready: false,
            arriving: Default::default(),
            landing: VecDeque::new(),
        });
        let stalls = |seed: u64| Stalls {
            rng: StdRng::seed_from_u64(seed ^ (port.channel as u64) << 56),
            until: [0; 5],
        };
        Self {
            stalls: timing.stalls.map(stalls),
            reads: Requests::new(simulator, &name("ar")),
            data: ["rvalid", "rdata", "rresp", "rlast"]
                .map(|signal| simulator.input(&name(signal))),
            last_beat: 0,
            port,
            timing,
            writes,
        }
    }

    /// Fails one beat, after this many more.
    pub fn fail(&mut self, access: Access, after: u64) {
        match (access, &mut self.writes) {
            (Access::Read, _) => self.reads.fault = Some(after),
            (Access::Write, Some(writes)) => writes.requests.fault = Some(after),
            (Access::Write, None) => {}
        }
    }

    /// Which of AR, R, AW, W and B are held up on this cycle.
    fn stalled(&mut self, cycle: u64) -> [bool; 5] {
        let (pause, period) = self.timing.refresh;
        // Channels refresh at different times, which is the worse case for a striped key.
        let refreshing = (cycle + self.port.channel as u64 * pause) % period.max(1) < pause;
        let mut stalled = [false, refreshing, false, refreshing, false];
        if let Some(Stalls { rng, until }) = &mut self.stalls {
            for (stalled, until) in stalled.iter_mut().zip(until) {
                if rng.gen_ratio(1, 2 * LONGEST_STALL as u32) {
                    *until = cycle + rng.gen_range(0..LONGEST_STALL);
                }
                *stalled |= cycle < *until || rng.gen_ratio(1, 4);
            }
        }
        stalled
    }

    /// Sets the shell's inputs for this cycle.
    pub fn drive(&mut self, simulator: &mut Simulator, memory: &mut Memory) {
        let cycle = simulator.cycle();
        let bytes = self.port.bits / 8;
        let channel = self.port.channel;
        let [ar, r, aw, w, b] = self.stalled(cycle);
        self.reads.offer(simulator, ar);
        let [valid, data, response, last] = self.data;
        let reads = !r
            && self
                .reads
                .bursts
                .front()
                .is_some_and(|burst| burst.due <= cycle);
        simulator.set(valid, reads);
        if reads {
            let beat = self.reads.beat(bytes as u64);
            let found = memory.reach(channel, beat.address, bytes);
            simulator.set(
                response,
                if found.is_some() {
                    beat.response
                } else {
                    DECODE_ERROR
                },
            );
            simulator.set(last, beat.beats == 1);
            for (lane, word) in found.unwrap_or_default().as_chunks().0.iter().enumerate() {
                simulator.set_lane(
                    data,
                    lane,
                    if beat.response == 0 {
                        u32::from_le_bytes(*word)
                    } else {
                        u32::MAX
                    },
                );
            }
            self.last_beat = cycle;
        }
        let Some(writes) = &mut self.writes else {
            return;
        };
        let [ready, valid, response] = writes.answers;
        writes.requests.offer(simulator, aw);
        writes.is_ready = !w && !writes.requests.bursts.is_empty();
        simulator.set(ready, writes.is_ready);
        let lands = !b && writes.landing.front().is_some_and(|burst| burst.0 <= cycle);
        simulator.set(valid, lands);
        if lands && let Some((_, (words, mut code))) = writes.landing.pop_front() {
            for (address, word) in words {
                match memory.reach(channel, address, bytes) {
                    Some(place) => place.copy_from_slice(&word.to_le_bytes()),
                    None => code = DECODE_ERROR,
                }
            }
            simulator.set(response, code);
        }
    }

    /// Takes what the shell offers on this cycle.
    pub fn sample(&mut self, simulator: &Simulator) {
        let cycle = simulator.cycle();
        let bytes = self.port.bits as u64 / 8;
        let latency = self.timing.latency;
        self.reads.take(simulator, bytes, latency);
        let Some(writes) = &mut self.writes else {
            return;
        };
        writes.requests.take(simulator, bytes, latency);
        let [valid, word, last] = writes.data.map(|pin| simulator.get(pin) as u32);
        if writes.is_ready && valid == 1 {
            let beat = writes.requests.beat(bytes);
            let (words, response) = &mut writes.arriving;
            if beat.response == 0 && (last == 1) == (beat.beats == 1) {
                words.push((beat.address, word));
            } else {
                *response = SLAVE_ERROR;
            }
            if beat.beats == 1 {
                let written = std::mem::take(&mut writes.arriving);
                writes.landing.push_back((cycle + latency, written));
            }
            self.last_beat = cycle;
        }
    }
}
