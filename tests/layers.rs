//! Imports run one way: down the list of layers, and in no circle among the files of one folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// A module may use only those after it.
const LAYERS: [&str; 18] = [
    "python",
    "estimators",
    "blocks",
    "fitting",
    "models",
    "automatic",
    "search",
    "schedule",
    "concentration",
    "problem",
    "constraint",
    "data",
    "options",
    "random",
    "runtime",
    "memory",
    "kernel",
    "error",
];

/// The code of each file in `folder` by its name, without comments and tests. A subfolder is one entry.
///
/// Within a subfolder, `super::` names its own files, so it is dropped. Its siblings are named from the crate's root.
fn sources(folder: &Path) -> BTreeMap<String, String> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let named = entries.map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), path));
    let code = |path: &Path| {
        if path.is_dir() {
            return sources(path).into_values().collect::<String>().replace("super::", "");
        }
        let text = fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
    };
    named.filter(|(name, _)| name != "tests" && name != "testing").map(|(name, path)| (name, code(&path))).collect()
}

/// The word after each `prefix`. It is empty for a group, so that `crate::{A, B}` names no layer.
fn named_after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    code.split(prefix).skip(1).map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap())
}

#[test]
fn a_module_uses_only_the_layers_below_it() {
    let rank = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    let modules = sources(Path::new("src"));
    assert_eq!(modules.len(), LAYERS.len() + 1, "every module but lib.rs is a layer");
    for (module, code) in modules.iter().filter(|(name, _)| *name != "lib") {
        // A macro, a subfolder and a restricted visibility have to name their own module in full.
        let code = code.replace(&format!("crate::{module}::"), "").replace(&format!("(in crate::{module})"), "");
        for used in named_after(&code, "crate::") {
            assert!(rank(module).is_some() && rank(used) > rank(module), "{module} uses crate::{used}");
        }
        assert!(!code.contains("super::"), "{module} imports through lib.rs");
    }
}

/// The folders within `folder`, at any depth, but for those of tests.
fn folders_in(folder: &Path) -> Vec<PathBuf> {
    let own = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir() && !path.ends_with("tests"));
    own.flat_map(|path| [folders_in(&path), vec![path]].concat()).collect()
}

#[test]
fn the_files_of_a_folder_form_no_circle() {
    for folder in folders_in(Path::new("src")) {
        let mut files = sources(&folder);
        files.remove("mod");
        let in_full = format!("crate::{}::", folder.file_name().unwrap().to_str().unwrap());
        // A macro has to name its own file in full, which is no import.
        let in_macro = format!("${in_full}");
        files.values_mut().for_each(|code| *code = code.replace(&in_macro, "").replace(&in_full, "super::"));
        let mut placed = Vec::new();
        // What comes through `mod.rs` is never placed, and so counts as a circle.
        while let Some(ready) =
            files.iter().find(|(_, code)| named_after(code, "super::").all(|used| placed.contains(&used.to_owned())))
        {
            placed.push(ready.0.clone());
            files.remove(&placed[placed.len() - 1]);
        }
        assert!(files.is_empty(), "{} has a circle among {:?}", folder.display(), files.keys());
    }
}
