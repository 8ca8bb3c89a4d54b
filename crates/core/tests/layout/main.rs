//! No files of any crate in the workspace import one another in a circle.
//!
//! A file imports another if it names an item that the other defines, through any number of
//! re-exports. Declaring and re-exporting a child is therefore no import of it.

mod circles;
mod modules;
mod resolve;

use circles::circles;
use modules::Crate;
use std::fs;
use std::path::{Path, PathBuf};

/// Every `src/lib.rs` and `src/main.rs` down to `depth` folders below `folder`.
fn crate_roots(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let mut roots = vec![folder.join("src/lib.rs"), folder.join("src/main.rs")];
    roots.retain(|root| root.exists());
    if depth > 0 {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() && !path.ends_with("target") {
                roots.extend(crate_roots(&path, depth - 1));
            }
        }
    }
    roots
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    let workspace = workspace.unwrap();
    let roots = crate_roots(workspace, 2);
    assert!(roots.len() >= 8, "some crates were not found: {roots:?}");

    let read = |path: &Path| fs::read_to_string(workspace.join(path)).ok();
    let mut report = String::new();
    for root in roots {
        let root = root.strip_prefix(workspace).unwrap();
        for circle in circles(&Crate::parse(root, &read)) {
            report += &format!("\n{}\n", circle.join("\n"));
        }
    }
    assert!(report.is_empty(), "these imports form circles:\n{report}");
}

fn circles_among(files: &[(&str, &str)]) -> Vec<Vec<String>> {
    let read = |path: &Path| {
        let (_, text) = files.iter().find(|(name, _)| path == Path::new(name))?;
        Some(text.to_string())
    };
    circles(&Crate::parse(Path::new("lib.rs"), &read))
}

#[test]
fn a_circle_is_found_however_its_last_import_is_written() {
    for closing in [
        "use crate::a::A;",
        "use crate::A;",
        "use crate::a::*; fn f(_: A) {}",
        "use super::super::a::{self as other}; fn f(_: other::A) {}",
        "fn f() { crate::a::A::new(); }",
        "fn f() { assert!(matches!(x, crate::A)); }",
        "mod inner { use crate::a::A; }",
    ] {
        let found = circles_among(&[
            ("lib.rs", "mod a; mod b; pub use a::A;"),
            ("a.rs", "use crate::b::B; pub struct A;"),
            ("b/mod.rs", "mod c; pub struct B(c::C);"),
            ("b/c.rs", &format!("pub struct C; {closing}")),
        ]);
        let expected = [
            "a.rs -> b/mod.rs (B)",
            "b/c.rs -> a.rs (A)",
            "b/mod.rs -> b/c.rs (C)",
        ];
        assert_eq!(found, [expected], "{closing}");
    }
}

#[test]
fn a_parent_is_in_a_circle_only_if_it_uses_its_child() {
    let child = ("a.rs", "use super::Error; pub struct A;");
    let parent = "mod a; pub use a::A; pub struct Error;";
    assert!(circles_among(&[("lib.rs", parent), child]).is_empty());
    let parent = format!("{parent} fn f(_: A) {{}}");
    assert_eq!(circles_among(&[("lib.rs", &parent), child]).len(), 1);
}
