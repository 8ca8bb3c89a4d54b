//! Reads a crate's modules: what each defines, which names it brings in, and which paths it uses.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};
use syn::{Item, UseTree, Visibility};

/// The segments of a path such as `crate::a::B`.
pub type Segments = Vec<String>;

/// Gives a file's text, if it exists.
type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

#[derive(Default)]
pub struct Module {
    pub file: PathBuf,
    pub parent: Option<usize>,
    pub children: BTreeMap<String, usize>,
    pub defined: BTreeSet<String>,
    pub imported: BTreeMap<String, Segments>,
    pub globs: Vec<Segments>,
    pub used: BTreeSet<Segments>,
}

/// A crate's modules, the root first. Those for tests alone are left out.
pub struct Crate(pub Vec<Module>);

impl Crate {
    pub fn parse(root: &Path, read: Read) -> Self {
        let mut all = Self(Vec::new());
        all.add(None, root, root.parent().unwrap(), &items(root, read), read);
        all
    }

    /// Adds a module of `file` whose children's files lie in `folder`, and returns its index.
    fn add(
        &mut self,
        parent: Option<usize>,
        file: &Path,
        folder: &Path,
        contents: &[Item],
        read: Read,
    ) -> usize {
        let index = self.0.len();
        self.0.push(Module {
            file: file.to_owned(),
            parent,
            ..Module::default()
        });
        for item in contents {
            let Item::Mod(child) = item else {
                self.0[index].defined.extend(defined_name(item));
                self.0[index].visit_item(item);
                continue;
            };
            if child.attrs.iter().any(is_cfg_test) {
                continue;
            }
            let name = child.ident.to_string();
            let folder = folder.join(&name);
            let child = match &child.content {
                Some((_, contents)) => self.add(Some(index), file, &folder, contents, read),
                None => {
                    let places = [folder.with_extension("rs"), folder.join("mod.rs")];
                    let file = places.iter().find(|place| read(place).is_some());
                    let file = file.unwrap_or_else(|| panic!("{places:?} are both missing"));
                    self.add(Some(index), file, &folder, &items(file, read), read)
                }
            };
            self.0[index].children.insert(name, child);
        }
        index
    }
}

fn items(file: &Path, read: Read) -> Vec<Item> {
    let parsed = syn::parse_file(&read(file).unwrap());
    parsed
        .unwrap_or_else(|error| panic!("{file:?}: {error}"))
        .items
}

fn is_cfg_test(attribute: &syn::Attribute) -> bool {
    let argument = attribute.parse_args::<syn::Ident>();
    attribute.path().is_ident("cfg") && argument.is_ok_and(|argument| argument == "test")
}

fn defined_name(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(item) => &item.ident,
        Item::Enum(item) => &item.ident,
        Item::Fn(item) => &item.sig.ident,
        Item::Macro(item) => item.ident.as_ref()?,
        Item::Static(item) => &item.ident,
        Item::Struct(item) => &item.ident,
        Item::Trait(item) => &item.ident,
        Item::Type(item) => &item.ident,
        Item::Union(item) => &item.ident,
        _ => return None,
    };
    Some(name.to_string())
}

impl Module {
    fn import(&mut self, mut path: Segments, tree: &UseTree, is_reexport: bool) {
        let (original, alias) = match tree {
            UseTree::Name(leaf) => (&leaf.ident, &leaf.ident),
            UseTree::Rename(leaf) => (&leaf.ident, &leaf.rename),
            UseTree::Glob(_) => return self.globs.push(path),
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(path, &step.tree, is_reexport);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.import(path.clone(), tree, is_reexport);
                }
                return;
            }
        };
        if original != "self" {
            path.push(original.to_string());
        }
        // A trait is used without being named again.
        if !is_reexport {
            self.used.insert(path.clone());
        }
        let name = if alias == "self" {
            path.last().unwrap().clone()
        } else {
            alias.to_string()
        };
        self.imported.insert(name, path);
    }

    /// A macro's arguments are not parsed, so every run of `a::b::c` in them counts as a path.
    fn scan(&mut self, tokens: TokenStream) {
        let mut path = Segments::new();
        let mut colons = 0;
        for token in tokens {
            match token {
                TokenTree::Punct(mark) if mark.as_char() == ':' => {
                    colons += 1;
                    continue;
                }
                TokenTree::Ident(name) => {
                    if colons != 2 {
                        path.clear();
                    }
                    path.push(name.to_string());
                    self.used.insert(path.clone());
                }
                TokenTree::Group(group) => self.scan(group.stream()),
                _ => path.clear(),
            }
            colons = 0;
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let is_reexport = !matches!(item.vis, Visibility::Inherited);
        self.import(Segments::new(), &item.tree, is_reexport);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|step| step.ident.to_string());
        self.used.insert(segments.collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }
}
