//! The files of `fpt life`. The tests that call `sample` read public patterns from `../shared/samples`.
//!
//! `cargo test --release --test cli life_files -- --ignored` plays each of them encrypted.

use crate::program::{Run, fpt, sample};
use serde_json::{Value, json};
use std::fs;
use std::path::Path;

/// The population at generations 0, 1, 4 and 30, on a 64×64 torus or the one that the file names.
const POPULATIONS: &[(&str, [u64; 4])] = &[
    ("glider.rle", [5, 5, 5, 5]),
    ("glider.cells", [5, 5, 5, 5]),
    ("glider-105.lif", [5, 5, 5, 5]),
    ("glider-106.lif", [5, 5, 5, 5]),
    ("gosperglidergun.cells", [36, 39, 51, 41]),
    ("gosperglidergun.rle", [36, 39, 51, 41]),
    ("pulsar.cells", [48, 56, 56, 48]),
    ("pulsar.rle", [48, 56, 56, 48]),
    ("acorn.rle", [7, 8, 11, 57]),
    ("rpentomino.rle", [5, 6, 8, 27]),
    ("lwss.rle", [9, 12, 9, 9]),
    ("pentadecathlon.rle", [12, 22, 18, 12]),
    ("1beacon.rle", [18, 20, 18, 18]),
    ("koksgalaxy.rle", [28, 32, 64, 36]),
    ("max.rle", [187, 219, 237, 699]),
    ("figure8on22p36.rle", [36, 48, 48, 40]),
    ("replicator.rle", [12, 20, 20, 68]),
    ("houndstooth.rle", [512, 512, 512, 512]),
    ("44p123.rle", [44, 52, 64, 80]),
    ("empty.rle", [0, 0, 0, 0]),
];

/// The population that a game draws for each generation.
fn populations(flags: &str, file: &Path) -> Vec<u64> {
    let (out, _) = fpt(&format!("life {flags}")).arg(file).ends_with(0);
    let counts = out
        .lines()
        .filter_map(|line| line.split_once("population "));
    counts.map(|(_, count)| count.parse().unwrap()).collect()
}

#[test]
fn each_sample_gives_its_populations() {
    let Some(folder) = sample("life") else { return };
    for &(name, listed) in POPULATIONS {
        let found = populations("--plain --size 64x64 --generations 30", &folder.join(name));
        assert_eq!([0, 1, 4, 30].map(|at| found[at]), listed, "{name}");
    }
    fpt("life")
        .arg(folder.join("ttetrominotlife.rle"))
        .is_refused("ttetrominotlife.rle:4: the rule `tlife`");
}

#[test]
#[ignore = "takes minutes"]
fn each_sample_gives_its_populations_encrypted() {
    let Some(folder) = sample("life") else { return };
    for &(name, listed) in POPULATIONS {
        let file = folder.join(name);
        let holds = |flags: &str| {
            let found = populations(flags, &file);
            [0, 1, 4].map(|at| found[at]) == listed[..3]
        };
        let start = fpt("life --plain --size 64x64 --generations 0")
            .arg(&file)
            .json();
        let [width, height] = [0, 1].map(|axis| {
            let cells = start["cells"].as_array().unwrap().iter();
            let places = cells.map(|cell| cell[axis].as_u64().unwrap());
            let span = places.clone().max().zip(places.min());
            span.map_or(3, |(last, first)| last - first + 1)
        });
        // The torus with the least margin on which the clear game has the listed populations.
        let mut sizes = (0..=10).map(|more| format!("--size {}x{}", width + more, height + more));
        let size = sizes
            .find(|size| holds(&format!("{size} --plain")))
            .unwrap();
        let report = fpt(&format!("life {size} --plain")).arg(&file).json();
        println!("{name} {size}: {} bootstraps", report["bootstraps"]);
        assert!(holds(&size), "{name}");
    }
}

#[test]
fn each_format_of_a_sample_gives_the_same_cells() {
    let Some(folder) = sample("life") else { return };
    let cells = |name: &str| fpt("life --plain").arg(folder.join(name)).json()["cells"].take();
    for (name, _) in POPULATIONS.iter().filter(|it| !it.0.ends_with(".rle")) {
        let stem = name.split(['.', '-']).next().unwrap();
        assert_eq!(cells(name), cells(&format!("{stem}.rle")), "{name}");
    }
}

#[test]
fn a_bad_file_gives_its_name_line_and_cause() {
    let folder = tempfile::tempdir().unwrap();
    let life = || {
        let mut command = fpt("life p.rle --size 4x4");
        command.current_dir(folder.path());
        command
    };
    life().is_refused("p.rle: cannot read the pattern");
    let files = [
        (
            "#N Row\nx = 5, y = 1\n5o!",
            "p.rle:2: the pattern is 5x1, larger than the 4x4 board",
        ),
        ("x = 3, y = 3\nbo$\n2b?", "p.rle:3: unexpected '?'"),
        ("x = 3, y = 3\nbo$2b", "p.rle:2: the pattern does not end"),
        ("!Name: Dot\r\n.O\r\n.o?", "p.rle:3: unexpected '?'"),
        ("#Life 1.06\n0 0\n1", "p.rle:3: a line of Life 1.06"),
        ("x = 4000000000, y = 1\no!", "p.rle:1: the header's x"),
        (
            &"\n".repeat(5 << 20),
            "the file is larger than the limit of 4 MiB",
        ),
    ];
    for (text, cause) in files {
        fs::write(folder.path().join("p.rle"), text).unwrap();
        life().is_refused(cause);
    }
}

#[test]
fn a_gif_has_a_frame_with_the_cells_of_each_generation() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("game.gif");
    let life = |generations| {
        fpt(&format!(
            "life --size 7x5 --plain --generations {generations}"
        ))
    };
    // Nobody reads the text, and the animation is finished all the same.
    let closed = std::io::pipe().unwrap().1;
    life(3).arg("--gif").arg(&path).stdout(closed).ends_with(0);

    let mut decoder = gif::Decoder::new(fs::File::open(&path).unwrap()).unwrap();
    assert_eq!([decoder.width(), decoder.height()], [7 * 16, 5 * 16]);
    let palette = decoder.global_palette().unwrap();
    assert_ne!(palette[..3], palette[3..6]);
    for generation in 0..=3 {
        let cells = life(generation).json()["cells"].take();
        let is_live = |cell: Value| cells.as_array().unwrap().contains(&cell);
        let pixel = |at: usize| u8::from(is_live(json!([at % (7 * 16) / 16, at / (7 * 16) / 16])));
        let frame = decoder.read_next_frame().unwrap().unwrap();
        assert!(
            frame.buffer.iter().copied().eq((0..35 * 256).map(pixel)),
            "{generation}"
        );
    }
    assert!(decoder.read_next_frame().unwrap().is_none());
}

#[test]
fn a_gif_that_cannot_be_written_is_refused_first_and_a_failed_game_leaves_none() {
    let folder = tempfile::tempdir().unwrap();
    let life = |flags| {
        let mut command = fpt(&format!("life {flags}"));
        command.current_dir(folder.path());
        command
    };
    life("--gif missing/game.gif").is_refused("cannot write missing/game.gif");
    life("--gif game.gif --device abacus").is_refused("abacus");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn an_odd_file_is_read_as_it_was_meant_and_each_guess_names_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let life = |text: &str| {
        fs::write(folder.path().join("p"), text).unwrap();
        let mut command = fpt("life p --plain --generations 1 --json");
        command.current_dir(folder.path());
        command
    };
    let rule_in_comment = "#C Rule: B36/S23\nx = 3, y = 3\nbo$2bo$3o!\n";
    let other_letters = "#C A bar.\nx = 3, y = 1, rule = B3/S23\noxy!\n";
    for (text, population, rule, warning) in [
        (
            ".#.\n..#\n###\n",
            5,
            "B3/S23",
            "warning: p:1: `#` is read as a live",
        ),
        (rule_in_comment, 5, "B36/S23", ""),
        ("#Life 1.05\n#D A bar.\n#P\n***\n", 3, "B3/S23", ""),
        (other_letters, 3, "B3/S23", "warning: p:3: the letters"),
    ] {
        let (out, err) = life(text).ends_with(0);
        let report: Value = serde_json::from_str(&out).unwrap();
        assert_eq!(report["population"], population, "{text}");
        assert_eq!(report["rule"], rule, "{text}");
        assert!(
            err.starts_with(warning) && err.is_empty() == warning.is_empty(),
            "{err}"
        );
    }
    life("x = 3, y = 3\n.A$2.B$3A!\n").is_refused("p:2: `B` is a third state");
}

#[test]
#[cfg(unix)]
fn a_gif_on_standard_output_is_the_file_s_bytes_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("game.gif");
    fpt("life --plain --gif").arg(&path).ends_with(0);
    for flags in ["", "--json"] {
        let line = format!("life --plain --gif /dev/stdout {flags}");
        let piped = fpt(&line).output().unwrap();
        assert!(piped.stdout == fs::read(&path).unwrap(), "{flags}");
        assert!(String::from_utf8_lossy(&piped.stderr).contains("population"));
    }
}

#[test]
fn a_gif_never_replaces_its_pattern() {
    let folder = tempfile::tempdir().unwrap();
    let pattern = folder.path().join("g.rle");
    fs::write(&pattern, "3o!").unwrap();
    fs::hard_link(&pattern, folder.path().join("link")).unwrap();
    for gif in ["g.rle", "./g.rle", "link"] {
        fpt(&format!("life g.rle --plain --gif {gif}"))
            .current_dir(folder.path())
            .is_refused("would replace the input g.rle");
    }
    assert_eq!(fs::read(pattern).unwrap(), b"3o!");
}
