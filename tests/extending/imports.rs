//! No module imports one that imports it, directly or through others; parent and child aside.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

type Name = Vec<String>;
/// Each module of a crate, with the paths that it mentions.
type Modules = BTreeMap<Name, Vec<Name>>;

/// Words, `::`, and single marks; without comment lines and unit tests.
fn tokens(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut spaced = String::new();
    for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        for c in line.replace("::", "→").chars().chain([' ']) {
            if c.is_alphanumeric() || c == '_' {
                spaced.push(c)
            } else {
                spaced.extend([' ', c, ' '])
            }
        }
    }
    spaced.replace('→', "::").split_whitespace().map(str::to_owned).collect()
}

/// Adds the paths of the tree that begins `tokens`, and returns the tokens after it.
fn read_tree<'a>(tokens: &'a [String], mut path: Name, paths: &mut Vec<Name>) -> &'a [String] {
    if tokens[0] == "{" {
        let mut rest = tokens;
        while rest[0] != "}" && rest[1] != "}" {
            rest = read_tree(&rest[1..], path.clone(), paths);
        }
        return &rest[if rest[0] == "}" { 1 } else { 2 }..];
    }
    path.push(tokens[0].clone());
    if tokens[1] == "::" {
        return read_tree(&tokens[2..], path, paths);
    }
    paths.push(path);
    &tokens[if tokens[1] == "as" { 3 } else { 1 }..]
}

fn paths(source: &str) -> Vec<Name> {
    let (tokens, mut paths) = (tokens(source), Vec::new());
    let mut rest = &tokens[..];
    while let [first, second, ..] = rest {
        rest = match (first.as_str(), second.as_str()) {
            ("use", _) if rest.get(2).is_some_and(|third| third == "::") => {
                read_tree(&rest[1..], Vec::new(), &mut paths)
            }
            ("crate" | "super", "::") => read_tree(rest, Vec::new(), &mut paths),
            _ => &rest[1..],
        };
    }
    paths
}

fn read_folder(folder: &Path, module: &[String], modules: &mut Modules) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let child = [module, &[stem.to_owned()]].concat();
        if path.join("mod.rs").exists() {
            read_folder(&path, &child, modules);
        } else if ["framework", "analyses", "interfaces"].contains(&stem) {
            // These folders only sort the crate's modules.
            read_folder(&path, module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = if ["mod", "lib", "main"].contains(&stem) { module.to_vec() } else { child };
            modules.insert(name, paths(&std::fs::read_to_string(&path).unwrap()));
        }
    }
}

/// The module that defines what `path` names in `from`, through any re-exports.
fn definer(modules: &Modules, from: &Name, path: &[String]) -> Name {
    let mut module = from.clone();
    for (at, part) in path.iter().enumerate() {
        let child = [&module[..], std::slice::from_ref(part)].concat();
        match part.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if modules.contains_key(&child) => module = child,
            // Another crate.
            _ if at == 0 => break,
            _ => {
                let import = modules[&module].iter().find(|import| import.last() == Some(part));
                let import = import.filter(|&import| module != *from || import != path);
                return import.map_or(module.clone(), |import| definer(modules, &module, import));
            }
        }
    }
    module
}

/// Who imports whom. An import between folders counts as the folders' own.
fn imports(modules: &Modules) -> BTreeSet<(String, String)> {
    let mut imports = BTreeSet::new();
    for (from, paths) in modules {
        for to in paths.iter().map(|path| definer(modules, from, path)) {
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                imports.insert((from[..=fork].join("::"), to[..=fork].join("::")));
            }
        }
    }
    imports
}

/// For each module, the shortest cycle through it and later ones.
fn cycles(modules: &Modules) -> Vec<String> {
    let imports = imports(modules);
    let cycle = |start: String| {
        let mut seen = BTreeSet::new();
        let mut routes = VecDeque::from([(&start, start.clone())]);
        while let Some((end, route)) = routes.pop_front() {
            for (_, next) in imports.iter().filter(|(from, to)| from == end && *to >= start) {
                let route = format!("{route} → {next}");
                if *next == start {
                    return Some(route);
                }
                routes.extend(seen.insert(next).then_some((next, route)));
            }
        }
        None
    };
    modules.keys().map(|name| name.join("::")).filter_map(cycle).collect()
}

#[test]
fn no_module_imports_one_that_imports_it() {
    for root in ["src", "src/bin/mixseq"] {
        let mut modules = Modules::new();
        read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), &[], &mut modules);
        assert!(modules.len() > 10);
        assert_eq!(cycles(&modules), [""; 0], "in {root}");
    }
}

#[test]
fn a_cycle_through_a_re_export_is_found() {
    let sources = [
        (&[][..], "pub use a::{A, other::B as C,};"),
        (&["a".to_owned()], "use crate::b::{self, Thing};"),
        (&["b".to_owned()], "fn f() -> super::A { 0 }"),
        (&["c".to_owned()], "use crate::A; // c is imported by none"),
    ];
    let modules = sources.map(|(name, source)| (name.to_vec(), paths(source))).into();
    assert_eq!(cycles(&modules), ["a → b → a"]);
}
