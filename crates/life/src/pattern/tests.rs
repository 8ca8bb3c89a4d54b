//! Every reader on good, odd and damaged files. `FPT_FUZZ` sets the cases of each seeded test.

use super::*;
use rand::prelude::*;

const GLIDERS: [&str; 4] = [
    "#N Glider\nx = 3, y = 3, rule = B3/S23\nbo$2bo$3o!\n",
    "!Name: Glider\n!\n.O\n..O\nOOO\n",
    "#Life 1.05\n#D A glider\n#R 23/3\n#P -1 -1\n.*\n..*\n#P -1 1\n***\n",
    "#Life 1.06\n0 -1\n1 0\n-1 1\n0 1\n1 1\n",
];

const GLIDER_CELLS: [[usize; 2]; 5] = [[1, 0], [2, 1], [0, 2], [1, 2], [2, 2]];

fn read(text: &str) -> Result<Pattern, Error> {
    Pattern::parse("f", text.as_bytes())
}

/// A pattern that must come with exactly one warning, which begins with `warning`.
#[track_caller]
fn guessed(text: &str, warning: &str) -> Pattern {
    let pattern = read(text).unwrap();
    let warnings = pattern.warnings();
    assert!(
        warnings.len() == 1 && warnings[0].starts_with(warning),
        "{text:?}: {warnings:?}"
    );
    pattern
}

fn cases(quick: usize) -> usize {
    std::env::var("FPT_FUZZ").map_or(quick, |count| count.parse().unwrap())
}

#[test]
fn the_way_a_glider_is_saved_changes_nothing() {
    let changes: [fn(&str) -> String; 10] = [
        str::to_owned,
        str::to_uppercase,
        str::to_lowercase,
        |text| text.replace('\n', "\r\n"),
        |text| text.replace('\n', " \t\r"),
        |text| format!("\u{feff}\n\n{text}\n\n"),
        |text| text.replace('\n', "\n# x = 1, 2$!\n"),
        |text| text.replace('\n', " # x = 1, 2$!\n"),
        |text| text.trim_end().to_owned(),
        |text| text.split_once('\n').unwrap().1.to_owned(),
    ];
    let others = [
        "bo$2bo$3o!",
        "bo$2bo$3o! speed = c/4",
        "b\no$2\nbo$3o\n!",
        "x=0,y=0\n\n b o $ 2\nbo$\n#C between\n3o$!\nA remark: 3o!",
        "#R -1 -1\nx = 9, y = 9,\n2$3bo$4bo4b$2b3o!",
        "!Name: Glider\nx = 3, y = 3\n.A$2.A$3A!",
        ".O.\n..O\nOOO",
        ".O. ! tip\n..O\nOOO\t! x = 3, $",
        "1 0 ! tip\n2 1\n0 2\n1 2\n2 2",
        "bo$2bo$\nooo ! done",
        "#####\n# A glider\n#####\n.O#tip\n..O\nOOO",
        "#C Rule of thumb: B3/S23 on 4/5\nbo$2bo$3o!",
        "#Life 1.05\n#P\n.*\n..*\n***",
        "#P\n.*\n..*\n***",
        "***\n#P 1 -2\n*\n.*",
        "  .*\n  ..*\n! between\n  ***",
        "#Life 1.05\n\n.*\n\n..*\n\n***",
        "#Life 1.06\n#P0 2\n***\n#P 1 0\n*\n.*",
        "1000001, 2\n\n1000000\t2\n+1000002 2\n1000001 0 # tip\n1000002 1\n1000002 1",
    ];
    let changed = GLIDERS.iter().flat_map(|text| changes.map(|it| it(text)));
    for text in changed.chain(others.map(String::from)) {
        let pattern = read(&text).unwrap_or_else(|error| panic!("{text:?}: {error:?}"));
        assert_eq!(pattern.drawing.cells, GLIDER_CELLS, "{text:?}");
        assert_eq!(pattern.drawing.extent, [3, 3]);
        assert!(pattern.warnings().is_empty(), "{text:?}");
        assert_eq!((pattern.rule, pattern.grid), (Rule::CONWAY, None));
    }
}

#[test]
fn a_rule_may_stand_in_a_comment() {
    for text in [
        "#r 23/36\nx = 1, y = 1\no!",
        "#Life 1.05\n#R23/36\n*",
        "#Life 1.06\n#R B36/S23\n0 0",
        "!Rule: B36/S23\n!Rules differ\nO",
        "#C Rule: B36/S23\nx = 3, y = 3\nbo$2bo$3o!",
        "#c rule = 23/36\no!",
        "#C Rule B36/S23\no!",
        "#C Rulestring: B36/S23 (HighLife).\no!",
        "#C Rule: HighLife.\nx = 1, y = 1, rule = B36/S23\no!",
        "#Life 1.05\n#D Rule: HighLife\n*",
        "#Life 1.06\n0 0\n# rule: b36/s23",
    ] {
        let pattern = read(text).unwrap();
        assert_eq!(pattern.rule.to_string(), "B36/S23", "{text}");
        assert!(pattern.warnings().is_empty(), "{text}");
    }
}

#[test]
fn a_rule_that_is_not_played_gets_a_warning() {
    for (text, warning) in [
        ("#C Rule: B36/S23\nx=1,y=1,rule=Life\no!", "f:1: this rule"),
        ("x=1,y=1,rule=Life\n#R 23/36\no!", "f:2: this rule"),
        ("#C Rule: no gaps\nx=1,y=1,rule=Life\no!", "f:1: this rule"),
        ("#R 23/3\n#C Rule: Seeds\no!", "f:2: this rule"),
        ("#N A\n#C Runs in (B36/S23).\no!", "f:2: this line mentions"),
        (
            "!A HighLife replicator\nO",
            "f:1: this line mentions B36/S23",
        ),
        ("o!\n#C Rule: 23/36", "f:2: this line mentions B36/S23"),
    ] {
        assert_eq!(guessed(text, warning).rule, Rule::CONWAY, "{text}");
    }
}

#[test]
fn a_guess_at_the_cells_gets_a_warning_with_its_line() {
    for (text, warning) in [
        (".#.\n..#\n###\n", "f:1: `#` is read as a live cell"),
        ("!Glider #1\n.#\n..#\n###", "f:2: `#` is read"),
        ("x = 3, y = 3\nbo$\n2bx$\no2z!", "f:3: the letters"),
        ("bo$\n2Bo$3o!", "f:2: `B` is read as a dead cell"),
        ("x = 3, y = 2\nbo$2bo$\n3o!", "f:3: cells lie outside"),
        ("#P 5 5\n.*\n..*\n#P\n***", "f:4: `#P` gives no position"),
    ] {
        assert_eq!(guessed(text, warning).drawing.cells, GLIDER_CELLS, "{text}");
    }
    let every_row_like_a_comment = guessed("#.\n##", "f:1: `#` is read");
    assert_eq!(every_row_like_a_comment.drawing.cells.len(), 3);
}

#[test]
fn the_board_has_a_margin_unless_the_rule_names_one() {
    assert_eq!(read("10o!").unwrap().roomy_grid().to_string(), "14x8 torus");
    let named = read("x=1,y=1,rule=B3/S23:T5,7\no!").unwrap().named_grid();
    assert_eq!(named.unwrap().to_string(), "5x7 torus");
}

#[test]
fn a_pattern_keeps_its_place_between_its_own_dead_edges() {
    let live = |text| {
        let pattern = read(text).unwrap();
        let board = pattern.place(pattern.named_grid().unwrap());
        board.map(|board| Vec::from_iter(board.live()))
    };
    assert_eq!(live("x=8,y=5,rule=B3/S23:P8,5\n$o!").unwrap(), [[0, 1]]);
    assert_eq!(live("x=1,y=1,rule=B3/S23:P8,5\no!").unwrap(), [[4, 2]]);
    let placed = "#CXRLE Pos=3,-2 Gen=7\nx=1,y=1,rule=B3/S23:P8,5\no!";
    assert_eq!(live(placed).unwrap(), [[7, 0]]);
    let outside = live("#CXRLE Pos=4,0\nx=1,y=1,rule=B3/S23:P8,5\no!").unwrap_err();
    assert!(outside.to_string().starts_with("f:2: the pattern's place"));
}

#[test]
fn each_fault_gives_its_line_and_cause() {
    let faults = [
        ("", 1, "no pattern"),
        ("#C\r\n#C\r\n", 2, "no pattern"),
        ("x = 3, y = 3\nbo$2bo$\n3o\n\n", 3, "does not end with `!`"),
        ("#C\r\n\r\nbo$2k!", 3, "'k'"),
        ("x = 3, y = 3\n.A$\n2.B$3A!", 3, "`B` is a third state"),
        ("B$\n3A!", 1, "`B` is a third state"),
        ("3B!", 1, "`B` is a third state"),
        (".A$2.C!", 1, "`C` is a third state"),
        (".A$2.pA!", 1, "`pA` is a third state"),
        ("##\n##", 1, "`#` begins a comment"),
        ("# Glider\n.#.\n..#\n###", 2, "`#` begins a comment"),
        ("# Bar\n...\n###", 3, "`#` begins a comment"),
        (". # .\n. # .", 1, "`#` begins a comment"),
        (".O.\n..#\nOOO", 2, "`#` begins a comment"),
        ("#Life 1.05\n#P 0 0\n.#.", 3, "`#` begins a comment"),
        ("#C Rule: tlife\no!", 1, "`tlife`"),
        ("x = 3, y = three\no!", 1, "header's y"),
        ("x = 99999999999999999999, y = 1\no!", 1, "0 to 512"),
        ("x = 3, z = 3\no!", 1, "write the header"),
        ("\nx = 3, y = 2, rule = tlife\n3o$bo!", 2, "`tlife`"),
        ("o$\n99999999999999999999999o!", 2, "limit"),
        ("o511bo!", 1, "limit"),
        ("o512$o!", 1, "limit"),
        ("0o!", 1, "count 0"),
        ("o3!", 1, "no letter"),
        ("!Name: Glider\n", 1, "no pattern"),
        ("!Name: Glider\n.O\n..0\nOOO", 3, "'0'"),
        ("!Name: Glider\n O\n  O\nOOO", 3, "indented"),
        ("!Rule: B2-a/S12\nO", 1, "`B2-a/S12`"),
        ("#Life 1.05\n#R 23/3/3\n*", 2, "`23/3/3`"),
        ("#Life 1.05\n#P 0 0\n*\n#P 5", 4, "`#P` takes"),
        ("#Life 1.05\n#P 0 0\n*\n#P 0 -512\n*", 5, "limit"),
        ("#Life 1.06\n0 0\n1", 3, "two whole numbers"),
        ("#Life 1.06\n0 0 0", 2, "two whole numbers"),
        ("#Life 1.06\n0 9999999999", 2, "32 bits"),
        ("#Life 1.06\n2147483647 0\n-2147483648 0", 3, "limit"),
    ];
    for (text, line, cause) in faults {
        let error = read(text).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("f:{line}: ")) && error.contains(cause),
            "{text}: {error:?}"
        );
    }
}

#[test]
fn rle_that_is_cut_short_anywhere_is_refused() {
    let text = GLIDERS[0].trim_end();
    (0..text.len()).for_each(|end| assert!(read(&text[..end]).is_err(), "{end}"));
}

/// The same rows in each format, in the order of `GLIDERS`.
fn written(rows: &[Vec<bool>], [left, top]: [i64; 2]) -> [String; 4] {
    let mut texts = ["#C Random\n", "!Random\n", "#Life 1.05\n", "#Life 1.06\n"].map(String::from);
    for (y, row) in (top..).zip(rows) {
        for run in row.chunk_by(|a, b| a == b) {
            texts[0] += &format!("{}{}", run.len(), if run[0] { 'o' } else { 'b' });
        }
        texts[0] += "$\n";
        let drawn = String::from_iter(row.iter().map(|&live| if live { 'O' } else { '.' }));
        texts[1] += &format!("{}\n", drawn.trim_end_matches('.'));
        texts[2] += &format!("#P {left} {y}\n{}\n", drawn.replace('O', "*"));
        for (x, _) in (left..).zip(row).filter(|(_, live)| **live) {
            texts[3] += &format!("{x} {y}\n");
        }
    }
    texts[0] += "!";
    texts
}

#[test]
fn a_random_pattern_comes_back_from_each_format() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..cases(20_000) / 20 {
        let (width, height) = (rng.gen_range(1..14), rng.gen_range(1..14));
        let share = rng.gen_range(0.0..1.0);
        let mut rows = vec![vec![false; width]; height];
        (rows.iter_mut().flatten()).for_each(|cell| *cell = rng.gen_bool(share));
        (rows[0][width - 1], rows[height - 1][0]) = (true, true);
        let all = (0..height).flat_map(|y| (0..width).map(move |x| [x, y]));
        let cells = Vec::from_iter(all.filter(|&[x, y]| rows[y][x]));
        for text in written(&rows, [0; 2].map(|_| rng.gen_range(-9999..9999))) {
            let pattern = read(&text).unwrap();
            assert_eq!(pattern.drawing.cells, cells, "{text}");
            assert_eq!(pattern.drawing.extent, [width, height]);
        }
    }
}

#[test]
fn a_damaged_file_is_refused_at_one_of_its_lines_or_stays_within_its_extent() {
    let mut rng = StdRng::seed_from_u64(1);
    let words = "#P |#R |#CXRLE Pos=|#Life 1.06|!Rule:|:P|:T|511|2147483647|-2147483648|é|\u{a0}";
    let mut pieces = Vec::from_iter(words.split('|').map(String::from));
    pieces.extend("0159-bo$!#xyrOAB*.=,/: \n\r\0".chars().map(String::from));
    for glider in GLIDERS {
        let mut accepted = 0;
        for _ in 0..cases(20_000) {
            let mut text: Vec<char> = glider.chars().collect();
            for _ in 0..rng.gen_range(1..5) {
                let at = rng.gen_range(0..=text.len());
                let end = text.len().min(at + rng.gen_range(0..4));
                let piece = pieces.choose(&mut rng).unwrap();
                text.splice(at..end, piece.repeat(rng.gen_range(0..3)).chars());
            }
            let text = String::from_iter(text);
            match read(&text) {
                Ok(Pattern { drawing, .. }) => {
                    let [width, height] = drawing.extent;
                    assert!(width.max(height) <= MAX_SIDE, "{text:?}");
                    let inside = |&[x, y]: &[usize; 2]| x < width && y < height;
                    assert!(drawing.cells.iter().all(inside), "{text:?}");
                    accepted += 1;
                }
                Err(error) => {
                    let lines = 1..=text.split(['\n', '\r']).count();
                    let Error::File { line, .. } = error else {
                        panic!("{error}")
                    };
                    assert!(lines.contains(&line.unwrap()), "{text:?}");
                }
            }
        }
        println!("{accepted} of {} were accepted", cases(20_000));
        assert!((1..cases(20_000)).contains(&accepted));
    }
}
