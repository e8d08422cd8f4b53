//! No two source files import each other, unless one is the other's parent module.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::harness::workspace;
use crate::layout::packages;

/// A path such as `crate::a::B`, or a module's place in its crate.
type Segments = Vec<String>;
type Crate = BTreeMap<Segments, Module>;

/// What one file says.
#[derive(Default)]
struct Module {
    file: String,
    /// Every path that it writes, in a `use` or in code.
    paths: Vec<Segments>,
    /// The names that its `use` items bring in, with `*` for a glob.
    uses: Vec<(String, Segments)>,
    defines: BTreeSet<String>,
}

impl Module {
    /// Takes in tokens. `prefix` is the path before the braces of a `use` that they stand in.
    fn read(&mut self, tokens: TokenStream, prefix: Option<&[String]>) {
        const ITEMS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];
        let tokens: Vec<_> = tokens.into_iter().collect();
        let word = |index: Option<usize>| match index.and_then(|index| tokens.get(index)) {
            Some(TokenTree::Group(_)) | None => String::new(),
            Some(token) => token.to_string(),
        };
        let (mut path, mut in_use) = (Segments::new(), prefix.is_some());
        for (index, token) in tokens.iter().enumerate() {
            let [far_back, back, this, next, far_next] =
                [-2, -1, 0, 1, 2].map(|offset| word(index.checked_add_signed(offset)));
            let continues = far_back == ":" && back == ":";
            let goes_on = next == ":" && far_next == ":";
            match token {
                // Its `super` is the file itself, and tests may use what they like.
                TokenTree::Group(_) if far_back == "mod" && back == "tests" => {}
                TokenTree::Group(group) => {
                    let nested = in_use && group.delimiter() == Delimiter::Brace;
                    self.read(group.stream(), nested.then_some(&path));
                }
                _ if this == "use" || this == ";" => in_use = this == "use" && next != "<",
                _ if !goes_on && ITEMS.contains(&back.as_str()) => drop(self.defines.insert(this)),
                _ if matches!(token, TokenTree::Ident(_)) || (in_use && this == "*") => {
                    if !continues {
                        path = prefix.unwrap_or_default().to_vec();
                    }
                    path.extend((this != "self").then_some(this.clone()));
                    if goes_on || this == "as" || (back == "as" && in_use) {
                        continue;
                    }
                    if in_use && let Some(last) = path.last() {
                        let name = if next == "as" { far_next } else { last.clone() };
                        self.uses.push((name, path.clone()));
                    }
                    if in_use || continues {
                        self.paths.push(path.clone());
                    }
                }
                _ => {}
            }
        }
    }
}

/// The module in which `path` ends, when it is written in `from`. Re-exports are followed, at most
/// `depth` deep. A path into another crate stays in `from`.
fn resolve(modules: &Crate, from: &[String], path: &[String], depth: u32) -> Segments {
    let mut at = from.to_vec();
    for segment in path {
        let child = [&at[..], std::slice::from_ref(segment)].concat();
        match segment.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            _ if modules.contains_key(&child) => at = child,
            _ if segment == "*" || depth == 0 => break,
            _ => {
                let used = modules[&at].uses.iter().find_map(|(name, path)| {
                    let end = (name == segment || name == "*")
                        .then(|| resolve(modules, &at, path, depth - 1))?;
                    (name == segment || modules[&end].defines.contains(segment)).then_some(end)
                });
                match used {
                    Some(end) if end != at => at = end,
                    _ => break,
                }
            }
        }
    }
    at
}

/// The pairs that break the rule, among one crate's files and their texts.
fn pairs(files: &[(String, String)]) -> Vec<String> {
    let mut modules = Crate::new();
    let root = if files.iter().any(|(file, _)| file == "lib.rs") { "lib" } else { "main" };
    for (file, text) in files {
        let mut place: Segments = file.trim_end_matches(".rs").split('/').map(Into::into).collect();
        if place == [root] || place.ends_with(&["mod".into()]) {
            place.pop();
        }
        let module = modules.entry(place).or_default();
        module.file = file.clone();
        module.read(text.parse().unwrap(), None);
    }
    let mut imports = BTreeSet::new();
    for (place, module) in &modules {
        let ends = module.paths.iter().map(|path| resolve(&modules, place, path, 4));
        imports.extend(ends.map(|end| (place.clone(), end)));
    }
    let broken = imports.iter().filter(|(one, other)| {
        one < other
            && one[..] != other[..other.len() - 1]
            && imports.contains(&(other.clone(), one.clone()))
    });
    broken
        .map(|(one, other)| format!("{} and {}", modules[one].file, modules[other].file))
        .collect()
}

fn sources(root: &Path, folder: &Path, files: &mut Vec<(String, String)>) {
    for path in folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(root).unwrap().display().to_string();
            files.push((name, fs::read_to_string(path).unwrap()));
        } else {
            sources(root, &path, files);
        }
    }
}

#[test]
fn no_two_files_import_each_other() {
    let (mut broken, mut count) = (Vec::new(), 0);
    for package in packages() {
        let root = Path::new(package["manifest_path"].as_str().unwrap()).with_file_name("src");
        let mut files = Vec::new();
        sources(&root, &root, &mut files);
        count += files.len();
        let folder = root.strip_prefix(workspace()).unwrap().display();
        broken.extend(pairs(&files).iter().map(|pair| format!("{folder}: {pair}")));
    }
    assert!(count > 100, "only {count} files were found");
    assert_eq!(broken, [""; 0]);
}

#[test]
fn a_pair_is_caught_however_it_is_written() {
    let with = |a: &str| {
        let files = [
            ("lib.rs", "pub use a::A; use b::{B as Renamed}; pub use b::*; pub struct Root;"),
            ("a.rs", a),
            ("b/mod.rs", "use crate::A; pub use inner::Inner; pub struct B; pub fn globbed() {}"),
            ("b/inner.rs", "use super::{A, B}; pub struct Inner;"),
        ];
        pairs(&files.map(|(file, text)| (file.into(), text.into())))
    };
    for culprit in [
        "use crate::b::B;",
        "use crate::{Root, b::{self}};",
        "use super::Renamed as Again;",
        "use crate::b::*;",
        "fn f() { g(crate::globbed()) }",
        "const B: &'static crate::b::B;",
        "fn f(x: u8) { x as crate::b::B }",
    ] {
        assert_eq!(with(culprit), ["a.rs and b/mod.rs"], "{culprit}");
    }
    assert_eq!(with("struct A(crate::b::Inner);"), ["a.rs and b/inner.rs"]);
    for innocent in [
        "use crate::Root; use other::b::B;",
        "/// [`crate::b::B`]\nconst A: &str = \"crate::b::B\";",
        "mod tests { use crate::b::B; }",
    ] {
        assert_eq!(with(innocent), [""; 0], "{innocent}");
    }
}
