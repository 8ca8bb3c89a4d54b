//! Follows a path through modules and re-exports to the module that defines its item.

use crate::modules::Crate;

/// More steps than any real path takes. Only glob imports of one another need the limit.
const MAX_STEPS: usize = 24;

/// The module that defines what `path` names inside module `from`, and the item's name there.
/// A module itself, or an item of another crate, gives nothing.
pub fn definition(all: &Crate, from: usize, path: &[String]) -> Option<(usize, String)> {
    follow(all, from, path, MAX_STEPS)
}

fn follow(all: &Crate, from: usize, path: &[String], steps: usize) -> Option<(usize, String)> {
    let steps = steps.checked_sub(1)?;
    let (name, rest) = path.split_first()?;
    let module = &all.0[from];
    let next_module = match name.as_str() {
        "crate" => Some(0),
        "self" => Some(from),
        "super" => module.parent,
        // A function may have the name of its module.
        _ if rest.is_empty() => None,
        _ => module.children.get(name).copied(),
    };
    if let Some(next) = next_module {
        return follow(all, next, rest, steps);
    }
    let can_be_item = rest.is_empty() || name.starts_with(char::is_uppercase);
    if can_be_item && module.defined.contains(name) {
        return Some((from, name.clone()));
    }
    if let Some(original) = module.imported.get(name) {
        return follow(all, from, &[original, rest].concat(), steps);
    }
    let is_local = |glob: &&Vec<String>| {
        ["crate", "self", "super"].contains(&glob[0].as_str())
            || module.children.contains_key(&glob[0])
    };
    let mut globs = module.globs.iter().filter(is_local);
    globs.find_map(|glob| follow(all, from, &[glob, path].concat(), steps))
}
