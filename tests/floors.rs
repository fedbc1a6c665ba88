//! Imports point one way: each module of the library uses only those on lower floors.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the top down, as docs/architecture.md lists them.
const FLOORS: [&str; 19] = [
    "bin",
    "cli",
    "expansion",
    "nl",
    "build",
    "plot",
    "analysis",
    "api",
    "collocation",
    "model",
    "solvers",
    "optimality",
    "line_search",
    "nlp",
    "functions",
    "graph",
    "linalg",
    "parallel",
    "deadline",
];

/// A module, by the parts of its path.
type Module = Vec<String>;

/// Each module's code, without comments and without its tests.
fn read_modules(folder: &Path, parent: &[String], out: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        if !["mod", "lib"].contains(&name) {
            module.push(name.to_owned());
        }
        if path.is_dir() {
            read_modules(&path, &module, out);
        } else if path.extension().is_some_and(|end| end == "rs") && name != "tests" {
            let text = fs::read_to_string(&path).unwrap();
            let text = ["#[cfg(test)]\nmod tests {", "#[cfg(test)]\n#[test]"]
                .iter()
                .fold(text.as_str(), |text, mark| text.split(mark).next().unwrap());
            let lines = text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"));
            out.insert(module, lines.collect::<Vec<_>>().join(" "));
        }
    }
}

/// Consumes a path such as `a::{b, c::d}`, and lists each of its branches after `prefix`.
fn read_branches(text: &mut &str, mut prefix: Module, out: &mut Vec<Module>) {
    *text = text.trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        *text = rest;
        while !text.trim_start().starts_with('}') {
            read_branches(text, prefix.clone(), out);
            *text = text[text.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        *text = &text.trim_start()[1..];
        return;
    }
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    let (name, rest) = text.split_at(end.unwrap_or(text.len()));
    match name {
        "crate" => prefix.clear(),
        "super" => drop(prefix.pop()),
        "self" => {}
        _ => prefix.push(name.to_owned()),
    }
    *text = rest.trim_start_matches("::");
    if rest.starts_with("::") {
        read_branches(text, prefix, out);
    } else {
        out.push(prefix);
    }
}

/// The paths in `code` that begin at the crate, or at `module` or above it.
fn paths(module: &Module, code: &str) -> Vec<Module> {
    let mut found = Vec::new();
    for root in ["crate::", "super::", "self::"] {
        // What an exported macro names with `$crate` is used by its caller.
        let is_start = |&(at, _): &(usize, &str)| !code[..at].ends_with([':', '$']);
        for (at, _) in code.match_indices(root).filter(is_start) {
            read_branches(&mut &code[at..], module.clone(), &mut found);
        }
    }
    found
}

/// For each module of a crate, the others that it uses, outside its own ancestors and descendants.
fn imports(source: &str) -> Vec<(Module, Module)> {
    let mut modules = BTreeMap::new();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(source);
    read_modules(&source, &[], &mut modules);
    let root = modules
        .remove(&Vec::new())
        .unwrap()
        .replace("pub use ", "use self::");
    let exports = paths(&Vec::new(), &root.replace("self::crate::", "self::"));
    let mut edges = Vec::new();
    for (module, code) in &modules {
        for mut path in paths(module, code) {
            if let Some(home) = exports.iter().find(|home| home.last() == path.first()) {
                path.clone_from(home);
            }
            while !path.is_empty() && !modules.contains_key(&path) {
                path.pop();
            }
            if !module.starts_with(&path) && !path.starts_with(module) {
                edges.push((module.clone(), path));
            }
        }
    }
    assert!(edges.len() > modules.len(), "the imports were not read");
    edges
}

#[test]
fn no_module_imports_from_a_higher_floor() {
    let floor = |module: &Module| {
        let found = FLOORS.iter().position(|&floor| floor == module[0]);
        found.unwrap_or_else(|| panic!("`{}` is on no floor", module[0]))
    };
    let mut upwards = imports("core/src");
    upwards.retain(|(from, to)| floor(to) < floor(from));
    assert_eq!(upwards, []);
}

#[test]
fn no_modules_side_by_side_import_each_other_in_a_circle() {
    for source in ["core/src", "macros/src"] {
        assert_eq!(circles(source), BTreeSet::new(), "in {source}");
    }
}

fn circles(source: &str) -> BTreeSet<(String, String)> {
    let mut edges = BTreeSet::new();
    for (from, to) in imports(source) {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        edges.insert((from[..=shared].join("::"), to[..=shared].join("::")));
    }
    // What survives the removal of every edge without a way in or a way on lies on a circle.
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.1 == *from) && before.iter().any(|edge| edge.0 == *to)
        });
        if edges == before {
            return edges;
        }
    }
}
