//! This binary counts its heap. Keys lie in pages of their own, so it reads its resident size too.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

pub static HEAP: AtomicUsize = AtomicUsize::new(0);
pub static PEAK: AtomicUsize = AtomicUsize::new(0);

/// The counts are the whole process's, so tests take turns.
pub static TURN: Mutex<()> = Mutex::new(());

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            HEAP.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller's promise is the one that this call needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `pointer` came from `alloc`, and so from the system's allocator.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Heap and resident bytes.
pub fn memory() -> [f64; 2] {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kibibytes: f64 = line.unwrap().trim_end_matches("kB").trim().parse().unwrap();
    [HEAP.load(Relaxed) as f64, kibibytes * 1024.0]
}

/// Whether figure `which` of [`memory`] is below `bytes`, now or within half a minute.
pub fn falls_below(which: usize, bytes: f64) -> bool {
    let pause = |_| std::thread::sleep(Duration::from_millis(10));
    (0..3000).map(pause).any(|()| memory()[which] < bytes)
}

/// Asserts that [`memory`] is back within a slack of the least of a soak's early `readings`.
/// The C library keeps freed blocks for each thread, so the resident size settles slowly.
pub fn assert_flat(readings: &[[f64; 2]; 10], heap_slack: f64, resident_slack: f64) {
    for (which, what, slack) in [(0, "heap", heap_slack), (1, "resident", resident_slack)] {
        let bytes = readings.map(|reading| reading[which]);
        println!("{what} kB after each tenth: {:.0?}", bytes.map(|b| b / 1e3));
        // The device's threads may still be tidying up at a reading, so they are given time.
        let early = bytes[1..4].iter().copied().fold(f64::MAX, f64::min);
        assert!(falls_below(which, early + slack), "{what} memory grows");
    }
}
