//! Holds the layout: the core is in layers, and no crate has a circle of imports among folders or files.
//!
//! Unit tests do not count, since they may build their fixtures with the layers above.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
    sync::LazyLock,
};

use syn::{UseTree, visit::Visit};

/// Each layer imports only from those before it.
const CORE_LAYERS: [&str; 17] = [
    "model",
    "graph",
    "heuristic",
    "search",
    "election",
    "auction",
    "admission",
    "bidding",
    "protocol",
    "scenario",
    "format",
    "outcome",
    "central",
    "driver",
    "host",
    "testkit",
    "tests",
];

/// The segments of a path, such as `["model", "names", "fold"]`.
type Segments = Vec<String>;

/// The paths in one file, as they are written.
#[derive(Default)]
struct SourceFile {
    /// For each name that a `use` binds, its path.
    bindings: BTreeMap<String, Segments>,
    /// The paths in code and in private `use` items. To export a name is not to depend on it.
    uses: Vec<Segments>,
}

impl SourceFile {
    fn parse(text: &str) -> Self {
        let mut file = Self::default();
        file.visit_file(&syn::parse_file(text).unwrap());
        file
    }

    fn add_use(&mut self, mut path: Segments, tree: &UseTree, is_export: bool) {
        let (name, bound_as) = match tree {
            UseTree::Path(inner) => {
                path.push(inner.ident.to_string());
                return self.add_use(path, &inner.tree, is_export);
            }
            UseTree::Group(group) => {
                for item in &group.items {
                    self.add_use(path.clone(), item, is_export);
                }
                return;
            }
            UseTree::Name(item) => (item.ident.to_string(), item.ident.to_string()),
            UseTree::Rename(item) => (item.ident.to_string(), item.rename.to_string()),
            UseTree::Glob(_) => ("*".into(), "*".into()),
        };
        path.push(name);
        self.bindings.insert(bound_as, path.clone());
        if !is_export {
            self.uses.push(path);
        }
    }
}

fn is_for_tests(module: &syn::ItemMod) -> bool {
    module.attrs.iter().any(|attribute| match &attribute.meta {
        syn::Meta::List(list) => list.path.is_ident("cfg") && list.tokens.to_string() == "test",
        _ => false,
    })
}

impl Visit<'_> for SourceFile {
    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if !is_for_tests(module) {
            syn::visit::visit_item_mod(self, module);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let is_export = !matches!(item.vis, syn::Visibility::Inherited);
        self.add_use(Vec::new(), &item.tree, is_export);
    }

    /// The path in `pub(in crate::folder)` is no import.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        // A lone name is a variable or was imported, even if a module has that name too.
        if path.segments.len() > 1 {
            self.uses.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }
}

/// A crate's files, by the paths of their modules.
#[derive(Default)]
struct SourceTree(BTreeMap<Segments, SourceFile>);

/// An import, from one file's module to another's.
struct Import {
    from: Segments,
    to: Segments,
}

impl SourceTree {
    fn of_package(package: &str) -> Self {
        let mut tree = Self::default();
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(package).join("src");
        tree.add_folder(&source, &[]);
        assert!(tree.imports().len() > 20, "hardly any imports were found in {package}");
        tree
    }

    fn add_folder(&mut self, folder: &Path, parent: &[String]) {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let mut module = parent.to_vec();
            if !matches!(name, "mod" | "lib" | "main") {
                module.push(name.into());
            }
            let is_unit_tests = matches!(name, "tests" | "fixtures");
            if path.is_dir() {
                self.add_folder(&path, &module);
            } else if path.extension().is_some_and(|ending| ending == "rs") && !is_unit_tests {
                self.0.insert(module, SourceFile::parse(&fs::read_to_string(&path).unwrap()));
            }
        }
    }

    /// Follows a path that is written in `start` to the module that defines its item, through any exports.
    /// A path into another crate leads nowhere, and so gives the module that it was last written in.
    fn resolve(&self, start: &[String], path: &[String]) -> Segments {
        let mut module = start.to_vec();
        for segment in path {
            let child = [&module[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => module.truncate(module.len().saturating_sub(1)),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ => {
                    return match self.0.get(&module).and_then(|file| file.bindings.get(segment)) {
                        Some(bound) if bound[0] != *segment => self.resolve(&module, bound),
                        _ => module,
                    };
                }
            }
        }
        module
    }

    fn imports(&self) -> Vec<Import> {
        let mut imports = Vec::new();
        for (module, file) in &self.0 {
            for path in &file.uses {
                let to = self.resolve(module, path);
                if to != *module {
                    imports.push(Import { from: module.clone(), to });
                }
            }
        }
        imports
    }

    /// Each import that lies on a circle among the files and folders of one folder.
    fn imports_on_circles(&self) -> BTreeSet<String> {
        let imports = self.imports();
        let mut graph = BTreeMap::<String, BTreeSet<String>>::new();
        for import in &imports {
            let [from, to] = import.between_siblings();
            graph.entry(from).or_default().insert(to);
        }
        let mut found = BTreeSet::new();
        for import in &imports {
            let [from, to] = import.between_siblings();
            if reaches(&graph, &to, &from) {
                found.insert(format!("{} imports {}", name(&import.from), name(&import.to)));
            }
        }
        found
    }
}

fn name(module: &[String]) -> String {
    if module.is_empty() { "the root".into() } else { module.join("/") }
}

impl Import {
    /// The two entries of the innermost folder that holds both ends. Its `mod.rs` is one of its entries.
    fn between_siblings(&self) -> [String; 2] {
        let shared = self.from.iter().zip(&self.to).take_while(|(a, b)| a == b).count();
        [&self.from, &self.to].map(|module| {
            let entry = module.get(shared).map_or("mod.rs", String::as_str);
            format!("{}/{entry}", module[..shared].join("/"))
        })
    }
}

fn reaches(graph: &BTreeMap<String, BTreeSet<String>>, start: &str, goal: &str) -> bool {
    let mut seen = BTreeSet::new();
    let mut to_visit = vec![start];
    while let Some(entry) = to_visit.pop() {
        if entry == goal {
            return true;
        }
        if seen.insert(entry) {
            to_visit.extend(graph.get(entry).into_iter().flatten().map(String::as_str));
        }
    }
    false
}

/// Parsing takes most of the time, so the tests share it.
static CORE: LazyLock<SourceTree> = LazyLock::new(|| SourceTree::of_package("senate-core"));
static ACTORS: LazyLock<SourceTree> = LazyLock::new(|| SourceTree::of_package("senate-actors"));
static COMMAND: LazyLock<SourceTree> = LazyLock::new(|| SourceTree::of_package("senate-examples"));

fn packages() -> [(&'static str, &'static SourceTree); 3] {
    [("senate-core", &*CORE), ("senate-actors", &*ACTORS), ("senate-examples", &*COMMAND)]
}

#[test]
fn no_file_or_folder_imports_itself_by_way_of_others() {
    let mut report = String::new();
    for (package, tree) in packages() {
        for import in tree.imports_on_circles() {
            report += &format!("{package}: {import}\n");
        }
    }
    assert!(report.is_empty(), "these imports lie on circles:\n{report}");
}

/// A name that is taken from the crate's root would hide which folder it comes from.
#[test]
fn no_name_is_taken_from_the_root() {
    for (package, tree) in packages() {
        for (module, file) in &tree.0 {
            for path in file.uses.iter().filter(|path| path.len() > 1 && path[0] == "crate") {
                let is_module = tree.0.contains_key(&path[1..2]);
                assert!(is_module, "{package}: {} imports {}", name(module), path.join("::"));
            }
        }
    }
}

/// The member of the protocol that a module belongs to.
fn member(module: &[String]) -> Option<&str> {
    let [folder, name, ..] = module else { return None };
    let is_member = folder == "protocol" && ["orchestrator", "node", "clerk"].contains(&&**name);
    is_member.then_some(name)
}

#[test]
fn the_core_is_in_layers_and_no_member_imports_another() {
    let layer = |module: &[String]| match module.first() {
        Some(folder) => CORE_LAYERS.iter().position(|layer| layer == folder).expect(folder),
        None => CORE_LAYERS.len(),
    };
    let mut faults = BTreeSet::new();
    for Import { from, to } in CORE.imports() {
        let crosses_members = matches!((member(&from), member(&to)), (Some(a), Some(b)) if a != b);
        if layer(&to) > layer(&from) || crosses_members {
            faults.insert(format!("{} imports {}", name(&from), name(&to)));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn circles_are_found_through_exports_and_not_in_tests() {
    let mut tree = SourceTree::default();
    for (module, text) in [
        ("a", "mod x; mod y; mod z; pub use x::X; pub use z::Z; struct A(y::Y);"),
        ("a/x", "use super::Z; pub struct X(Z);"),
        ("a/y", "pub struct Y(super::A);"),
        ("a/z", "pub struct Z(crate::a::X);"),
        ("b", "mod x; pub use x::X; struct B(crate::a::Z);"),
        ("b/x", "pub struct X(super::B);"),
        ("c", "struct C(crate::d::D);"),
        ("d", "struct D; #[cfg(test)] mod tests { use crate::c::C; }"),
    ] {
        tree.0.insert(module.split('/').map(String::from).collect(), SourceFile::parse(text));
    }
    let expected = ["a imports a/y", "a/x imports a/z", "a/y imports a", "a/z imports a/x"];
    assert_eq!(Vec::from_iter(tree.imports_on_circles()), expected);
}
