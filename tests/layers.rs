//! Imports run one way between the top folders of `src/`.

use std::path::{Path, PathBuf};

/// Each may import only from those before it.
const LAYERS: &str = "stack lists budget syntax model read compile ground structure schedule \
    engine heuristic search optimise bound validate execute planner oracle report api bench cli";

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

/// The top folders that a file names, its tests and comments aside.
fn imports(text: &str) -> Vec<String> {
    let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let code: String =
        product.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let word = |text: &str| -> String {
        text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()
    };
    let named = |rest: &str| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap_or_default().split(',').map(word).collect(),
        None => vec![word(rest)],
    };
    code.split("crate::").skip(1).flat_map(named).collect()
}

#[test]
fn each_folder_imports_only_from_those_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let rank = |name: &str| LAYERS.split_whitespace().position(|layer| layer == name);
    for file in sources(&root) {
        let inside = file.strip_prefix(&root).unwrap().with_extension("");
        let top = inside.iter().next().unwrap().to_str().unwrap();
        if top == "lib" || top == "main" || inside.iter().any(|part| part == "tests") {
            continue;
        }
        let own = rank(top).unwrap_or_else(|| panic!("{top} has no place among the layers"));
        for name in imports(&std::fs::read_to_string(&file).unwrap()) {
            assert!(rank(&name) <= Some(own), "{} imports from {name}", file.display());
            // The judge of a plan must not share the faults of what made it.
            let searches = (rank("compile")..rank("validate")).contains(&rank(&name));
            assert!(top != "validate" || !searches, "{} imports from {name}", file.display());
        }
    }
}

#[test]
fn grouped_imports_are_seen_and_tests_are_not() {
    let text = "use crate::{api, cli};\n// crate::bench\n#[cfg(test)]\nmod tests {\ncrate::read }";
    assert_eq!(imports(text), ["api", "cli"]);
}
