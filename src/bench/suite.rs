//! Finds the problems in folders laid out as `SUITE/DOMAIN/NAME.pddl`, and the domain of each.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::at;
use super::planners::Language;

/// A problem's name in the results, the same on every machine.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) struct Name {
    pub suite: String,
    pub domain: String,
    pub instance: String,
}

impl std::fmt::Display for Name {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}/{}/{}", self.suite, self.domain, self.instance)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Instance {
    pub name: Name,
    pub language: Language,
    /// The domain and then the problem, or one file that holds both.
    pub files: Vec<PathBuf>,
}

/// The problems in order of name, and the PDDL files left out for want of a domain.
pub(super) fn discover(roots: &[PathBuf]) -> Result<(Vec<Instance>, Vec<PathBuf>), String> {
    let mut found = BTreeMap::<Name, Instance>::new();
    let mut strays = Vec::new();
    for root in roots {
        let (mut paths, mut any) = (Vec::new(), false);
        walk(root, &mut Vec::new(), &mut paths)?;
        for path in paths {
            let Some(instance) = instance(&path) else { continue };
            if instance.language == Language::Pddl && instance.files.len() == 1 {
                strays.push(path);
                continue;
            }
            any = true;
            let name = instance.name.clone();
            if let Some(other) =
                found.insert(name.clone(), instance).and_then(|mut i| i.files.pop())
                && other != path
            {
                return Err(format!("{} and {} are both {name}", other.display(), path.display()));
            }
        }
        if !any {
            return Err(at(root)(
                "no problem here; a problem is a .anml file, or a .pddl file with domain.pddl or \
                 NAME.domain.pddl beside it",
            ));
        }
    }
    Ok((found.into_values().collect(), strays))
}

/// Lists the files under `path`. A link keeps its own name, so that a suite can be made of links.
fn walk(path: &Path, above: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<(), String> {
    let real = path.canonicalize().map_err(at(path))?;
    let mut named = std::path::absolute(path).map_err(at(path))?;
    if named.components().rev().take(3).any(|part| part == std::path::Component::ParentDir) {
        named.clone_from(&real);
    }
    if !real.is_dir() {
        files.push(named);
    } else if !above.contains(&real) {
        above.push(real);
        for entry in named.read_dir().map_err(at(path))? {
            let entry = entry.map_err(at(path))?;
            if !entry.file_name().as_encoded_bytes().starts_with(b".") {
                walk(&entry.path(), above, files)?;
            }
        }
        above.pop();
    }
    Ok(())
}

fn instance(path: &Path) -> Option<Instance> {
    let extension = path.extension()?.to_str()?;
    let language = match extension {
        "pddl" => Language::Pddl,
        "anml" => Language::Anml,
        _ => return None,
    };
    let stem = path.file_stem()?.to_string_lossy();
    if stem == "domain" || stem.ends_with(".domain") {
        return None;
    }
    let domain = [format!("{stem}.domain.{extension}"), format!("domain.{extension}")]
        .map(|name| path.with_file_name(name))
        .into_iter()
        .find(|domain| domain.is_file());
    let folder = |up| {
        let name = path.ancestors().nth(up).and_then(Path::file_name);
        name.map_or("-".into(), |name| name.to_string_lossy().into_owned())
    };
    let name = Name { suite: folder(2), domain: folder(1), instance: stem.into_owned() };
    Some(Instance { name, language, files: domain.into_iter().chain([path.into()]).collect() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tree(files: &[&str]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for file in files {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, "").unwrap();
        }
        root
    }

    #[test]
    fn each_problem_gets_its_own_domain_before_the_folders() {
        let root = tree(&[
            "s/a/domain.pddl",
            "s/a/p1.0.pddl",
            "s/a/p2.pddl",
            "s/a/p2.domain.pddl",
            "s/a/p2.plan",
            "s/b/whole.anml",
            "s/c/stray.pddl",
        ]);
        let (found, strays) = discover(&[root.path().into(), root.path().join("s/a")]).unwrap();
        let summary = |instance: &Instance| {
            format!("{} {}", instance.name, instance.files[0].file_name().unwrap().display())
        };
        assert_eq!(
            found.iter().map(summary).collect::<Vec<_>>(),
            ["s/a/p1.0 domain.pddl", "s/a/p2 p2.domain.pddl", "s/b/whole whole.anml"]
        );
        assert_eq!(strays, [root.path().join("s/c/stray.pddl")]);
    }

    #[test]
    fn one_name_for_two_problems_is_refused_and_so_is_an_empty_folder() {
        let root = tree(&["x/s/a/p.anml", "y/s/a/p.anml", "z/notes.txt"]);
        assert!(discover(&[root.path().into()]).unwrap_err().ends_with("are both s/a/p"));
        assert!(discover(&[root.path().join("z")]).unwrap_err().contains("no problem here"));
    }
}
