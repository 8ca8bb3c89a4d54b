//! Tables that share a rotation. Functions of one sum are laid side by side in one table, or over
//! one another where they agree up to a constant, and each is read at its own shift.

use super::draft::{Draft, Function, PartialTable, Place, Tick};
use fpt_core::graph::Sum;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most tables that a function is tried in, which keeps the time linear.
const MAX_OPEN_TABLES: usize = 8;

/// Where a function stands: its value is the table's at `shift` further on, plus `offset`.
#[derive(Clone, Copy)]
struct Seat {
    table: usize,
    shift: Tick,
    offset: Tick,
}

/// Packs functions into tables, first fit, and remembers how.
pub(super) struct Packer {
    may_share: bool,
    known: FxHashMap<Vec<Rc<Function>>, Vec<Seat>>,
}

impl Packer {
    pub fn new(may_share: bool) -> Self {
        let known = FxHashMap::default();
        Self { may_share, known }
    }

    /// The rotations that these functions of one sum will take.
    pub fn rotations(&mut self, functions: Vec<Rc<Function>>) -> usize {
        if !self.may_share || functions.len() < 2 {
            return functions.len();
        }
        table_count(self.seats(functions))
    }

    fn seats(&mut self, functions: Vec<Rc<Function>>) -> &[Seat] {
        let entry = self.known.entry(functions);
        entry.or_insert_with_key(|functions| pack(functions))
    }
}

fn table_count(seats: &[Seat]) -> usize {
    seats.iter().map(|seat| seat.table + 1).max().unwrap_or(0)
}

/// Gives the signals of each table one rotation, where their correlated noise is admitted.
pub(super) fn share_rotations(draft: &mut Draft, packer: &mut Packer) {
    for family in draft.families() {
        if family.len() < 2 {
            continue;
        }
        let seats = packer.seats(draft.functions(&family));
        let mut seated = Vec::from_iter(family.into_iter().zip(seats.iter().copied()));
        seated.sort_by_key(|(_, seat)| seat.table);
        for table in seated.chunk_by(|a, b| a.1.table == b.1.table) {
            if table.len() > 1 {
                seat_together(draft, table);
            }
        }
    }
    draft.tidy();
}

fn seat_together(draft: &mut Draft, table: &[(u32, Seat)]) {
    let rotation = draft.new_place().rotation;
    draft.attempt(|draft| {
        let mut offsets = Vec::new();
        for &(signal, Seat { shift, offset, .. }) in table {
            let function = draft[signal].function.mapped(|value| value - offset)?;
            let sum = draft[signal].sum.clone();
            draft.redefine(signal, sum, function, Place { rotation, shift });
            if offset != 0 {
                offsets.push((signal, Sum::of(signal).plus(draft.torus.phase(offset))));
            }
        }
        draft.substitute(&offsets);
        Some(())
    });
}

fn pack(functions: &[Rc<Function>]) -> Vec<Seat> {
    let mut tables: Vec<PartialTable> = Vec::new();
    let mut seats = Vec::new();
    for function in functions {
        let torus = function.torus;
        let open = tables.len().saturating_sub(MAX_OPEN_TABLES)..tables.len();
        let shifts = (0..torus.turn()).step_by(function.box_width() as usize);
        let places = open.flat_map(|table| shifts.clone().map(move |shift| (table, shift)));
        let fits = places.filter_map(|(table, shift)| {
            let (offset, new_entries) = fit(function, &tables[table], shift)?;
            let seat = Seat {
                table,
                shift,
                offset,
            };
            Some((seat, new_entries))
        });
        let tightest = fits.min_by_key(|&(_, new_entries)| new_entries);
        let seat = tightest.map(|(seat, _)| seat).unwrap_or_else(|| {
            tables.push(PartialTable::new(torus));
            Seat {
                table: tables.len() - 1,
                shift: 0,
                offset: 0,
            }
        });
        for &(phase, value) in &function.points {
            let is_set = tables[seat.table].set(phase + seat.shift, value - seat.offset);
            assert!(is_set, "a function fits the seat that was found for it");
        }
        seats.push(seat);
    }
    seats
}

/// The offset with which `function` agrees with `table` at `shift`, and the entries that it adds.
fn fit(function: &Function, table: &PartialTable, shift: Tick) -> Option<(Tick, usize)> {
    let held = |phase: Tick| table.at(phase + shift);
    let is_apart = function.reach.iter().all(|phase| held(phase).is_none());
    let offset = if is_apart {
        0
    } else {
        function.excess_over(held)?
    };
    let new_entries = function.reach.iter().filter(|&phase| held(phase).is_none());
    // Opposite phases need opposite values, which an offset would undo.
    (offset == 0 || !function.reach.has_opposites()).then(|| (offset, new_entries.count()))
}
