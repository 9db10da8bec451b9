//! Holds the layout: no circle of imports between folders, in any crate.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use syn::{UseTree, visit::Visit};

/// Each imports only from those before it.
const CORE: [&str; 17] = [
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

type Module = Vec<String>;
/// From a module to one beside it.
type Imports = BTreeMap<Module, BTreeSet<Module>>;

struct Reader<'a> {
    module: Module,
    imports: &'a mut Imports,
}

impl Reader<'_> {
    fn note(&mut self, path: &[String]) {
        let ups = path.iter().take_while(|segment| *segment == "super").count();
        let target = match path {
            [first, rest @ ..] if first == "crate" => rest.to_vec(),
            _ if ups > 0 => [&self.module[..self.module.len() - ups], &path[ups..]].concat(),
            _ => return,
        };
        if let Some(at) = self.module.iter().zip(&target).position(|(a, b)| a != b) {
            let importer = self.imports.entry(self.module[..=at].to_vec()).or_default();
            importer.insert(target[..=at].to_vec());
        }
    }

    fn note_tree(&mut self, prefix: &[String], tree: &UseTree) {
        let with = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        match tree {
            UseTree::Path(path) => self.note_tree(&with(&path.ident), &path.tree),
            UseTree::Name(name) => self.note(&with(&name.ident)),
            UseTree::Rename(name) => self.note(&with(&name.ident)),
            UseTree::Glob(_) => self.note(prefix),
            UseTree::Group(group) => group.items.iter().for_each(|it| self.note_tree(prefix, it)),
        }
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item_mod(&mut self, inline: &syn::ItemMod) {
        self.module.push(inline.ident.to_string());
        syn::visit::visit_item_mod(self, inline);
        self.module.pop();
    }

    fn visit_item_use(&mut self, import: &syn::ItemUse) {
        self.note_tree(&[], &import.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.note(
            &path.segments.iter().map(|segment| segment.ident.to_string()).collect::<Vec<_>>(),
        );
        syn::visit::visit_path(self, path);
    }
}

fn read(path: &Path, mut module: Module, imports: &mut Imports) {
    if path.is_file() {
        module.pop_if(|name| ["mod", "lib", "main"].contains(&name.as_str()));
        let file = syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap();
        return Reader { module, imports }.visit_file(&file);
    }
    for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
        if entry.extension().is_none_or(|extension| extension == "rs") {
            let name = entry.file_stem().unwrap().to_str().unwrap().to_owned();
            read(&entry, [&module[..], &[name]].concat(), imports);
        }
    }
}

fn source_of(package: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(package).join("src")
}

fn imports_of(package: &str) -> Imports {
    let mut imports = Imports::new();
    read(&source_of(package), Vec::new(), &mut imports);
    imports.remove(&vec!["internal".to_owned()]);
    assert!(imports.len() > 5, "hardly any imports were found in {package}");
    imports
}

#[test]
fn no_folder_imports_itself_by_way_of_others() {
    for package in ["senate-core", "senate-actors", "senate-examples"] {
        let (imports, source) = (imports_of(package), source_of(package));
        let of = |module: &Module| imports.get(module).into_iter().flatten();
        for folder in imports.keys().filter(|module| source.join(module.join("/")).is_dir()) {
            let (mut seen, mut next) = (BTreeSet::new(), Vec::from_iter(of(folder)));
            while let Some(module) = next.pop() {
                assert!(module != folder, "{package} has a circle through {folder:?}");
                next.extend(of(module).filter(|other| seen.insert(*other)));
            }
        }
        // A name taken from the crate's root would hide which folder it comes from.
        for target in imports.values().flatten().filter(|target| target.len() == 1) {
            let is_module =
                ["", "rs"].iter().any(|end| source.join(&target[0]).with_extension(end).exists());
            assert!(is_module, "{package} imports {target:?} from its root");
        }
    }
}

#[test]
fn the_core_is_in_layers_and_no_member_imports_another() {
    let layer = |module: &Module| CORE.iter().position(|name| *name == module[0]).unwrap();
    let is_member = |module: &Module| matches!(&module[..], [folder, name] if folder == "protocol" && ["orchestrator", "node", "clerk"].contains(&name.as_str()));
    for (importer, targets) in imports_of("senate-core") {
        for target in targets {
            let allowed =
                layer(&target) <= layer(&importer) && !(is_member(&importer) && is_member(&target));
            assert!(allowed, "{importer:?} imports {target:?}");
        }
    }
}
