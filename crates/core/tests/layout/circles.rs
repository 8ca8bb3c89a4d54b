//! The graph of imports between a crate's files, and its strongly connected components.

use crate::modules::Crate;
use crate::resolve::definition;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// For each file and each file that it imports, the names that it takes from there.
type Imports<'a> = BTreeMap<(&'a Path, &'a Path), BTreeSet<String>>;

/// Each group of files that reach one another, as a sorted line for each import within the group.
pub fn circles(all: &Crate) -> Vec<Vec<String>> {
    let imports = imports(all);
    let reach: BTreeMap<_, _> = all
        .0
        .iter()
        .map(|module| (&*module.file, reachable(&imports, &module.file)))
        .collect();

    // The files of one circle all reach the same files, and those of no other circle do.
    let mut circles = BTreeMap::<_, Vec<String>>::new();
    for ((from, to), names) in &imports {
        if reach[to].contains(from) {
            let names = Vec::from_iter(names.iter().cloned()).join(", ");
            let line = format!("{} -> {} ({names})", from.display(), to.display());
            circles.entry(&reach[from]).or_default().push(line);
        }
    }
    circles.values_mut().for_each(|lines| lines.sort());
    circles.into_values().collect()
}

fn imports(all: &Crate) -> Imports<'_> {
    let mut imports = Imports::new();
    for (index, module) in all.0.iter().enumerate() {
        let items = module
            .used
            .iter()
            .filter_map(|path| definition(all, index, path));
        for (home, name) in items {
            let home = &all.0[home].file;
            if *home != module.file {
                imports
                    .entry((&module.file, home))
                    .or_default()
                    .insert(name);
            }
        }
    }
    imports
}

fn reachable<'a>(imports: &Imports<'a>, start: &'a Path) -> BTreeSet<&'a Path> {
    let mut seen = BTreeSet::from([start]);
    let mut waiting = vec![start];
    while let Some(file) = waiting.pop() {
        for &(from, to) in imports.keys() {
            if from == file && seen.insert(to) {
                waiting.push(to);
            }
        }
    }
    seen
}
