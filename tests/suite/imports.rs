//! No crate has a circle of imports between its top-level modules.
//!
//! A module depends on another if it names one of its items by `crate::` or `super::`, directly or
//! through a re-export of the crate's root. What the root defines itself counts as a module too.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::support::repository;

const ROOT: &str = "lib";

/// The tokens of some source, without comments, literals or modules called `tests`.
fn tokens(stream: TokenStream, out: &mut Vec<String>) {
    for tree in stream {
        match tree {
            TokenTree::Group(_) if out.ends_with(&["mod".into(), "tests".into()]) => {
                out.push(";".into())
            }
            TokenTree::Group(group) => {
                let is_block = group.delimiter() == Delimiter::Brace;
                out.push(if is_block { "{" } else { "(" }.into());
                tokens(group.stream(), out);
                out.push(if is_block { "}" } else { ")" }.into());
            }
            TokenTree::Literal(_) => {}
            other => out.push(other.to_string()),
        }
    }
}

/// The names in the crate's root that a file mentions, if its module lies `depth` below the root.
fn root_names<'a>(tokens: &[&'a str], depth: usize) -> Vec<&'a str> {
    let (mut names, mut blocks) = (Vec::new(), Vec::new());
    for (at, &token) in tokens.iter().enumerate() {
        let mut rest = &tokens[at..];
        let mut up = depth + blocks.iter().filter(|&&is_module| is_module).count();
        match token {
            "{" => blocks.push(at > 1 && tokens[at - 2] == "mod"),
            "}" => drop(blocks.pop()),
            _ => {}
        }
        while let [first @ ("crate" | "super"), ":", ":", after @ ..] = rest {
            (rest, up) = (after, if *first == "crate" { 0 } else { up.saturating_sub(1) });
        }
        match rest {
            _ if up > 0 => {}
            ["{", ..] => {
                let mut nesting = 0;
                for pair in rest.windows(2) {
                    nesting += i32::from(pair[0] == "{") - i32::from(pair[0] == "}");
                    match (nesting, pair[0]) {
                        (0, _) => break,
                        (1, "{" | ",") if pair[1] != "}" => names.push(pair[1]),
                        _ => {}
                    }
                }
            }
            _ => names.extend(rest.first()),
        }
    }
    names
}

/// A shortest circle in the crate with these files, which are named from the folder of its root.
fn circle(files: &[(PathBuf, String)]) -> Option<Vec<String>> {
    let lexed = files.iter().map(|(path, text)| {
        let (mut all, path) = (Vec::new(), path.with_extension(""));
        tokens(text.parse().unwrap(), &mut all);
        let depth = path.iter().count() - usize::from(path.ends_with("mod"));
        (path.iter().next().unwrap().to_string_lossy().into_owned(), depth, all)
    });
    let lexed: Vec<_> = lexed.collect();
    let files = lexed.iter().map(|(module, depth, all)| {
        (module.as_str(), *depth, all.iter().map(String::as_str).collect::<Vec<_>>())
    });
    let (root, files): (Vec<_>, Vec<_>) = files.partition(|(module, ..)| *module == ROOT);
    let root = &root[0].2;

    // The module behind each name of the root, and the root's own code.
    let mut homes: BTreeMap<_, _> = files.iter().map(|&(module, ..)| (module, module)).collect();
    let (modules, mut own, mut foreign) = (homes.clone(), Vec::new(), BTreeSet::new());
    let mut rest = &root[..];
    while let [first, after @ ..] = rest {
        rest = after;
        if *first != "use" {
            own.push(*first);
            continue;
        }
        let (path, after) = rest.split_at(rest.iter().position(|&token| token == ";").unwrap());
        rest = after;
        let from = path.iter().find(|token| !["crate", "self", ":"].contains(token)).unwrap();
        let mut names: Vec<_> = path.to_vec();
        if path.ends_with(&["*"]) {
            let all = files
                .iter()
                .filter(|(module, ..)| module == from)
                .flat_map(|file| file.2.windows(3));
            names = all.filter(|item| item[0] == "pub").map(|item| item[2]).collect();
        }
        names.retain(|name| name.starts_with(char::is_alphabetic) && !modules.contains_key(name));
        match modules.get(from) {
            Some(module) => homes.extend(names.into_iter().map(|name| (name, *module))),
            None => foreign.extend(names),
        }
    }

    let mut edges: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (module, depth, tokens) in &files {
        let names = root_names(tokens, *depth).into_iter().filter(|name| !foreign.contains(name));
        let used = names.map(|name| homes.get(name).copied().unwrap_or(ROOT));
        edges.entry(module).or_default().extend(used.filter(|other| other != module));
    }
    let in_root = own.windows(3).filter(|at| !modules.contains_key(at[0]) || at[1..] == [":", ":"]);
    edges.insert(ROOT, in_root.filter_map(|at| homes.get(at[0]).copied()).collect());

    let from = |start| {
        let (mut paths, mut seen) = (vec![vec![start]], BTreeSet::new());
        for next in 0.. {
            let path: Vec<&str> = paths.get(next)?.clone();
            for &to in edges[path.last()?].iter().filter(|&&to| seen.insert(to)) {
                paths.push([&path[..], &[to]].concat());
                if to == start {
                    return paths.pop();
                }
            }
        }
        None
    };
    let shortest = edges.keys().copied().filter_map(from).min_by_key(Vec::len)?;
    Some(shortest.into_iter().map(String::from).collect())
}

fn sources(root: &Path, folder: &Path, out: &mut Vec<(PathBuf, String)>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            sources(root, &path, out);
        } else if path.extension() == Some("rs".as_ref()) && !path.ends_with("tests.rs") {
            let text = fs::read_to_string(&path).unwrap();
            out.push((path.strip_prefix(root).unwrap().into(), text));
        }
    }
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let crates = fs::read_dir(repository("crates")).unwrap().map(|entry| entry.unwrap().path());
    let roots = crates.chain([repository("isa")]).flat_map(|home| [home.join("src"), home]);
    let roots: Vec<_> = roots.filter(|root| root.join("lib.rs").exists()).collect();
    assert!(roots.len() >= 6, "{roots:?}");
    let circles = roots.iter().filter_map(|root| {
        let mut files = Vec::new();
        sources(root, root, &mut files);
        Some(format!("{}: {}", root.display(), circle(&files)?.join(" -> ")))
    });
    let circles: Vec<_> = circles.collect();
    assert!(circles.is_empty(), "\n{}", circles.join("\n"));
}

#[test]
fn a_circle_is_found_however_it_is_spelt() {
    let root = "mod a; mod b; pub use a::A; pub use a::*; struct Own(b::B);";
    for (inner, expected) in [
        ("use crate::a::A;", "a b a"),
        ("use crate::{b::{B, C}, A};", "a b a"),
        ("fn f(_: super::super::Globbed) {}", "a b a"),
        ("mod m { use super::super::super::a; }", "a b a"),
        ("use crate::Own;", "b lib b"),
        ("use super::a; mod m { use super::super::a; } // crate::a", ""),
        ("mod tests { use crate::a; }", ""),
    ] {
        let a = "pub struct A(super::b::B); pub struct Globbed;";
        let files = [("lib.rs", root), ("a.rs", a), ("b/mod.rs", ""), ("b/inner.rs", inner)];
        let found = circle(&files.map(|(path, text)| (path.into(), text.into())));
        assert_eq!(found.unwrap_or_default().join(" "), expected, "{inner}");
    }
}
