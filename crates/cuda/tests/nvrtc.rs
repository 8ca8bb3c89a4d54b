//! The kernels under NVIDIA's real compiler, which needs no GPU. `.ci/run` installs it with pip.

use fpt_core::{Encoding, KeyShape, KeySwitch, Parameters};
use fpt_cuda::{Cuda, Nvrtc, Plan, Settings, Unit};
use std::collections::HashSet;
use std::io::Write;

/// Each architecture, and the shared memory that a block can have on it.
const CARDS: [(u32, usize); 3] = [(80, 163 << 10), (89, 99 << 10), (90, 227 << 10)];

/// The NVRTC that `.ci/requirements.txt` names. Another schedules and spills in its own way.
const PINNED: (u32, u32) = (13, 0);

const fn shortint(shape: KeyShape) -> KeyShape {
    let shape = shape.with_order(KeySwitch::Before);
    shape.with_encoding(Encoding::shortint(16, 5))
}

/// TFHE-rs's sets 1_1 and 3_3. The others are among the named sets, or differ from those only in
/// their key switch.
const ONE_ONE: KeyShape = shortint(KeyShape::new(879, 4, 512, (23, 1), (5, 3)));
const THREE_THREE: KeyShape = shortint(KeyShape::new(1077, 1, 8192, (15, 2), (4, 5)));
const LOW_FAILURE: KeyShape = KeyShape::new(837, 2, 1024, (10, 2), (3, 5));
const TFHE_LIB: KeyShape = KeyShape::new(630, 1, 1024, (7, 3), (2, 8));

fn find(major: u32, is_wanted: impl Fn((u32, u32)) -> bool) -> Option<Nvrtc> {
    let reason = match Nvrtc::find(None, major, &[80, 89, 90]) {
        Ok(nvrtc) if is_wanted(nvrtc.version()) => return Some(nvrtc),
        Ok(nvrtc) => format!(
            "NVRTC {:?} is not that of .ci/requirements.txt",
            nvrtc.version()
        ),
        Err(fault) => fault.to_string(),
    };
    assert!(std::env::var_os("CI").is_none(), "{reason}");
    // The test harness would swallow `eprintln!`.
    let _ = writeln!(std::io::stderr(), "skipped: {reason}");
    None
}

fn units(shape: KeyShape, (architecture, shared_limit): (u32, usize)) -> Vec<Unit> {
    Plan::new(shape, shape.encoding.word_bits() as usize, shared_limit).units(architecture)
}

const fn multi_bit(grouping: usize, k: usize, size: usize, bootstrap: (usize, usize)) -> KeyShape {
    shortint(KeyShape::new(960, k, size, bootstrap, (3, 5))).with_grouping(grouping)
}

/// The rotations of TFHE-rs's multi-bit sets for 2_2 and 1_1, and of 3_3 with groups of 4.
const MULTI_BIT: [KeyShape; 7] = [
    multi_bit(4, 1, 2048, (22, 1)),
    multi_bit(3, 1, 2048, (15, 2)),
    multi_bit(2, 1, 4096, (21, 1)),
    multi_bit(4, 4, 512, (22, 1)),
    multi_bit(3, 2, 1024, (22, 1)),
    multi_bit(2, 2, 1024, (22, 1)),
    multi_bit(4, 1, 8192, (14, 2)),
];

#[track_caller]
fn assert_none_spills(nvrtc: &Nvrtc, shapes: &[KeyShape], card: (u32, usize)) {
    let all: HashSet<_> = shapes
        .iter()
        .flat_map(|&shape| units(shape, card))
        .collect();
    let mut faulty = Vec::new();
    for unit in all {
        let log = nvrtc.compile(&unit, card.0).unwrap().log;
        let frames: Vec<_> = log.lines().filter(|line| line.contains("spill")).collect();
        let is_clean = |line: &&str| line.contains(" 0 bytes stack frame, 0 bytes spill stores");
        if frames.is_empty() || !frames.iter().all(is_clean) || log.contains("warning") {
            faulty.push(format!("sm_{}: {unit:?}\n{log}", card.0));
        }
    }
    assert!(faulty.is_empty(), "{}", faulty.join("\n"));
}

#[track_caller]
fn assert_no_set_spills(card: (u32, usize)) {
    if let Some(nvrtc) = find(PINNED.0, |version| version == PINNED) {
        let named = Parameters::NAMED.map(|(_, set)| set.shape);
        let others = [ONE_ONE, THREE_THREE, LOW_FAILURE, TFHE_LIB];
        assert_none_spills(&nvrtc, &[&named[..], &others, &MULTI_BIT].concat(), card);
    }
}

#[test]
fn no_kernel_spills_on_sm_80() {
    assert_no_set_spills(CARDS[0]);
}

#[test]
fn no_kernel_spills_on_sm_89() {
    assert_no_set_spills(CARDS[1]);
}

#[test]
fn no_kernel_spills_on_sm_90() {
    assert_no_set_spills(CARDS[2]);
}

/// The figures are of the source that was timed on an H100, under the pinned NVRTC. An edit that
/// changes one must be timed on a GPU again.
#[test]
fn the_machine_code_is_that_of_the_source_that_was_timed() {
    let Some(nvrtc) = find(PINNED.0, |version| version == PINNED) else {
        return;
    };
    let kernels = [
        "blind_rotate",
        "modulus_switch",
        "key_switch_digits",
        "key_switch",
    ];
    let timed: [(_, &[u32]); 3] = [
        (
            Parameters::DEFAULT,
            &[
                0xf853_29a6,
                0x019a_a6f3,
                0x778e_6b5b,
                0x4b94_901c,
                0xe0a2_ea44,
                0xc1f4_1f0b,
            ],
        ),
        (
            Parameters::SHORTINT_2_2,
            &[
                0x357d_b4f2,
                0x20e1_04f0,
                0xcec7_f490,
                0xdf52_2bfc,
                0x76e8_3e22,
            ],
        ),
        (
            Parameters::PAPER_1,
            &[
                0xa74f_f25d,
                0x8a1e_010c,
                0xe989_0a76,
                0x4b94_901c,
                0xbfe8_42b7,
                0x2b7f_d7e1,
            ],
        ),
    ];
    for (set, expected) in timed {
        let mut found = Vec::new();
        for unit in units(set.shape, CARDS[2]) {
            let cubin = nvrtc.compile(&unit, 90).unwrap().cubin;
            found.extend(
                kernels
                    .iter()
                    .filter_map(|name| code(&cubin, name))
                    .map(crc_32),
            );
        }
        assert_eq!(found, expected, "{:?}", set.shape);
    }
}

#[test]
fn cuda_12_compiles_every_file_and_spills_on_no_default_set() {
    let Some(nvrtc) = find(12, |(major, _)| major == 12) else {
        return;
    };
    let defaults = [
        Parameters::DEFAULT.shape,
        Parameters::SHORTINT_2_2.shape,
        MULTI_BIT[0],
    ];
    for card in CARDS {
        assert_none_spills(&nvrtc, &defaults, card);
    }
    assert_none_spills(&nvrtc, &[THREE_THREE, MULTI_BIT[6]], CARDS[2]);
}

#[test]
fn a_refusal_holds_the_compilers_reason() {
    let Some(nvrtc) = find(PINNED.0, |_| true) else {
        return;
    };
    let mut unit = units(Parameters::DEFAULT.shape, CARDS[2]).remove(0);
    let shared_bytes = unit
        .macros
        .iter_mut()
        .find(|(name, _)| *name == "SHARED_BYTES");
    shared_bytes.unwrap().1 -= 16;
    let refusal = nvrtc.compile(&unit, 90).unwrap_err().to_string();
    assert!(refusal.contains("the host must launch with"), "{refusal}");
}

#[test]
fn a_machine_with_no_driver_is_told_what_to_install() {
    if std::path::Path::new("/dev/nvidiactl").exists() {
        return;
    }
    let refusal = Cuda::open(&Settings::default()).err().unwrap().to_string();
    assert!(
        refusal.contains("NVIDIA's driver") || refusal.contains("nvidia-smi"),
        "{refusal}"
    );
}

/// The machine code of `kernel`, which is a section of the ELF file `cubin`.
fn code<'a>(cubin: &'a [u8], kernel: &str) -> Option<&'a [u8]> {
    let number = |at: usize, bytes: usize| {
        let digits = cubin[at..at + bytes].iter().rev();
        digits.fold(0, |number, &byte| number << 8 | usize::from(byte))
    };
    let header = |index: usize| number(0x28, 8) + 64 * index;
    let content = |header: usize| &cubin[number(header + 24, 8)..][..number(header + 32, 8)];
    let names = content(header(number(0x3e, 2)));
    let wanted = format!(".text.{kernel}\0");
    let is_wanted = |&header: &usize| names[number(header, 4)..].starts_with(wanted.as_bytes());
    (0..number(0x3c, 2))
        .map(header)
        .find(is_wanted)
        .map(content)
}

fn crc_32(bytes: &[u8]) -> u32 {
    !bytes.iter().fold(!0, |crc, &byte| {
        let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
        (0..8).fold(crc ^ u32::from(byte), shift)
    })
}
