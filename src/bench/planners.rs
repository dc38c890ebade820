//! The planners file: how to start each planner and how to understand what it prints.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use serde::Deserialize;

use super::command::{Template, word};
use super::{at, own_path};
use crate::model::Number;
use crate::report::Rational;
use crate::validate::Rules;

const BUILT_IN: &str = include_str!("../../benchmarks/planners.toml");
const FORMAT: u32 = 1;
const PLACEHOLDERS: [&str; 10] =
    ["t2p", "located", "domain", "problem", "files", "plan", "delta", "time", "memory", "cores"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: Option<u32>,
    #[serde(default)]
    planner: Vec<toml::Table>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Entry {
    pub name: String,
    command: String,
    options: String,
    locate: Option<String>,
    version: Option<String>,
    pub input: Input,
    pub languages: Option<Vec<Language>>,
    pub anytime: bool,
    epsilon: Option<f64>,
    /// Texts with `{n}` where the count stands.
    pub evaluated: Vec<String>,
    pub found: Vec<String>,
    pub no_plan: Vec<Sign>,
    pub timeout: Vec<Sign>,
    pub out_of_memory: Vec<Sign>,
    pub unsupported: Vec<Sign>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(super) enum Input {
    #[default]
    Original,
    Export,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(super) enum Language {
    Pddl,
    Anml,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected an exit code or a text")]
pub(super) enum Sign {
    ExitCode(i32),
    Text(String),
}

#[derive(Clone, Debug)]
pub(super) struct Planner {
    pub entry: Entry,
    pub command: Template,
    /// The separation that its plans are held to.
    pub epsilon: Number,
    locate: Option<Template>,
    version: Option<Template>,
}

/// A planner as found on this machine.
pub(super) struct Installation {
    pub version: Option<String>,
    /// The placeholders that are the same for every run.
    pub values: Vec<(&'static str, Vec<OsString>)>,
}

impl Planner {
    fn new(table: toml::Table) -> Result<Self, String> {
        let entry: Entry = table.try_into().map_err(|e| e.to_string().trim().replace('\n', " "))?;
        let plain = |c: char| c.is_ascii_alphanumeric() || "-_.+".contains(c);
        if entry.name.is_empty() || !entry.name.chars().all(plain) {
            return Err("it needs a `name` made of letters, digits and - _ . +".into());
        }
        if let Some(text) = entry.evaluated.iter().find(|t| !t.contains("{n}") || *t == "{n}") {
            return Err(format!("`evaluated`: \"{text}\" needs {{n}} and some text beside it"));
        }
        let helper = |key: &str, text: &Option<String>, known: &[&str]| {
            let template = text.as_deref().map(|text| Template::new(text, known));
            template.transpose().map_err(|error| format!("`{key}`: {error}"))
        };
        let command = Template::new(&format!("{} {}", entry.command, entry.options), &PLACEHOLDERS)
            .map_err(|error| format!("`command`: {error}"))?;
        let locate = helper("locate", &entry.locate, &["t2p"])?;
        let version = helper("version", &entry.version, &["t2p", "located"])?;
        if locate.is_none() && version.iter().chain([&command]).any(|line| line.uses("located")) {
            return Err("{located} needs a `locate` command".into());
        }
        let epsilon = match entry.epsilon {
            None => Rules::default().epsilon,
            Some(stated) => {
                let exact = stated.to_string().parse::<Rational>().ok().filter(|_| stated > 0.0);
                exact.ok_or("`epsilon` must be a positive number")?.0
            }
        };
        Ok(Self { entry, command, epsilon, locate, version })
    }

    pub fn reads(&self, language: Language) -> bool {
        self.entry.languages.as_deref().unwrap_or(&[Language::Pddl]).contains(&language)
    }

    /// The error says why the planner counts as missing.
    pub fn find(&self) -> Result<Installation, String> {
        let mut values = vec![("t2p", word(own_path()?))];
        if let Some(locate) = &self.locate {
            locate.check_program(&values)?;
            let path = first_line(&locate.fill(&values))?;
            if !Path::new(&path).exists() {
                return Err(format!("{path} does not exist"));
            }
            values.push(("located", word(path)));
        }
        self.command.check_program(&values)?;
        let version = self.version.as_ref().and_then(|line| first_line(&line.fill(&values)).ok());
        Ok(Installation { version, values })
    }
}

fn first_line(words: &[OsString]) -> Result<String, String> {
    let program = words[0].display();
    let output = Command::new(&words[0]).args(&words[1..]).stdin(Stdio::null()).output();
    let output = output.map_err(|error| format!("{program}: {error}"))?;
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let mut lines = printed.lines().map(str::trim).filter(|line| !line.is_empty());
    if output.status.success() {
        lines.next().map(str::to_owned).ok_or(format!("{program} printed nothing"))
    } else {
        Err(format!("{program} failed: {}", lines.next_back().unwrap_or("it printed nothing")))
    }
}

/// Adds a file's entries to those before it, which its `like` keys may name.
fn extend(known: &mut Vec<(toml::Table, Planner)>, text: &str) -> Result<(), String> {
    let file: File = toml::from_str(text).map_err(|error| error.to_string())?;
    if let Some(format) = file.format.filter(|&format| format != FORMAT) {
        return Err(format!("this t2p reads format {FORMAT}, and the file has format {format}"));
    }
    let mut names = Vec::new();
    for (index, mut own) in file.planner.into_iter().enumerate() {
        let label = own.get("name").map_or((index + 1).to_string(), |name| name.to_string());
        let blame = |error: String| format!("planner {label}: {error}");
        let mut table = toml::Table::new();
        if let Some(like) = own.remove("like") {
            let base = known.iter().find(|(table, _)| table.get("name") == Some(&like));
            table = base.ok_or_else(|| blame(format!("no earlier planner is {like}")))?.0.clone();
            table.remove("name");
        }
        table.extend(own);
        let planner = Planner::new(table.clone()).map_err(blame)?;
        if names.contains(&planner.entry.name) {
            return Err(blame("the file has this name twice".into()));
        }
        names.push(planner.entry.name.clone());
        match known.iter_mut().find(|(_, old)| old.entry.name == planner.entry.name) {
            Some(old) => *old = (table, planner),
            None => known.push((table, planner)),
        }
    }
    Ok(())
}

fn load(file: Option<&Path>) -> Result<Vec<Planner>, String> {
    let mut known = Vec::new();
    extend(&mut known, BUILT_IN)?;
    if let Some(path) = file {
        extend(&mut known, &std::fs::read_to_string(path).map_err(at(path))?).map_err(at(path))?;
    }
    Ok(known.into_iter().map(|(_, planner)| planner).collect())
}

/// The planners of these names, in their order. No names stand for all that stop at a first plan.
pub(super) fn select(file: Option<&Path>, names: &[String]) -> Result<Vec<Planner>, String> {
    let all = load(file)?;
    if names.is_empty() {
        return Ok(all.into_iter().filter(|planner| !planner.entry.anytime).collect());
    }
    let known: Vec<_> = all.iter().map(|planner| planner.entry.name.as_str()).collect();
    Ok(positions(names, &known)?.into_iter().map(|index| all[index].clone()).collect())
}

/// Where each of the planners that the user chose stands among those known.
pub(super) fn positions(chosen: &[String], known: &[&str]) -> Result<Vec<usize>, String> {
    let mut positions = Vec::new();
    for name in chosen {
        let position = known.iter().position(|known| known == name).ok_or_else(|| {
            format!("there is no planner `{name}`; there are {}", known.join(", "))
        })?;
        if !positions.contains(&position) {
            positions.push(position);
        }
    }
    Ok(positions)
}

pub(super) fn list(file: Option<&Path>) -> Result<String, String> {
    let line = |planner: &Planner| {
        let state = match planner.find() {
            Ok(found) => found.version.unwrap_or("installed".into()),
            Err(reason) => format!("missing: {reason}"),
        };
        format!("{:<16} {state}\n", planner.entry.name)
    };
    Ok(load(file)?.iter().map(line).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<(toml::Table, Planner)>, String> {
        let mut known = Vec::new();
        extend(&mut known, BUILT_IN)?;
        extend(&mut known, &format!("[[planner]]\n{text}")).map(|()| known)
    }

    #[test]
    fn an_entry_inherits_what_it_does_not_say() {
        let known = read("name = 'mine'\nlike = 'enhsp-lg'\noptions = '-h hadd'").unwrap();
        let mine = &known.last().unwrap().1;
        assert!(mine.command.text().ends_with("-d {delta} -h hadd"));
        assert_eq!(mine.entry.input, Input::Export);
    }

    #[test]
    fn mistakes_name_the_planner_and_the_cause() {
        for (text, cause) in [
            ("comand = 'x'", "unknown field `comand`"),
            ("", "the command is empty"),
            ("command = 'x {domian}'", "{domian} is none of"),
            ("command = 'x {located}'", "needs a `locate`"),
            ("like = 't2p'\nepsilon = 0.0", "must be a positive"),
            ("like = 'nobody'", "no earlier planner is \"nobody\""),
            ("like = 't2p'\ntimeout = [1.5]", "an exit code or a text"),
            ("like = 't2p'\nevaluated = ['states']", "needs {n}"),
            ("like = 't2p'\n[[planner]]\nname = 'a'\nlike = 't2p'", "twice"),
        ] {
            let error = read(&format!("name = 'a'\n{text}")).unwrap_err();
            assert!(error.starts_with("planner \"a\": ") && error.contains(cause), "{error}");
        }
    }
}
