//! Command lines with placeholders.
//!
//! A line is split into words before it is filled in, and no shell sees it, so a value stays in
//! its word whatever it contains.

use std::ffi::{OsStr, OsString};
use std::path::Path;

#[derive(Clone, Debug)]
pub(super) struct Template {
    text: String,
    /// Never empty.
    words: Vec<String>,
}

/// Each placeholder's words. One with several words makes a copy of its word for each.
pub(super) type Values<'a> = [(&'a str, Vec<OsString>)];

pub(super) fn word(value: impl AsRef<OsStr>) -> Vec<OsString> {
    vec![value.as_ref().to_owned()]
}

/// The text before the first `{name}`, the name, and the text after. A shell's `${name}` is none.
fn placeholder(text: &str) -> Option<(&str, &str, &str)> {
    text.match_indices('{').find_map(|(open, _)| {
        let (name, after) = text[open + 1..].split_once('}')?;
        let is_name = name.starts_with(|c: char| c.is_ascii_lowercase())
            && name.chars().all(|c| c.is_ascii_alphanumeric());
        (is_name && !text[..open].ends_with('$')).then_some((&text[..open], name, after))
    })
}

fn placeholders(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (_, name, after) = placeholder(text)?;
        text = after;
        Some(name)
    })
}

fn fill_word(text: &str, values: &Values) -> Vec<OsString> {
    let Some((before, name, after)) = placeholder(text) else { return word(text) };
    let tails = fill_word(after, values);
    let choices = values.iter().filter(|(key, _)| *key == name).flat_map(|(_, words)| words);
    choices
        .flat_map(|value| tails.iter().map(move |tail| [before.as_ref(), &**value, &**tail]))
        .map(OsString::from_iter)
        .collect()
}

impl Template {
    pub fn new(text: &str, known: &[&str]) -> Result<Self, String> {
        let words = shlex::split(text).ok_or("the command has a quote that is not closed")?;
        if words.is_empty() {
            return Err("the command is empty".into());
        }
        let unknown = words.iter().flat_map(|w| placeholders(w)).find(|name| !known.contains(name));
        if let Some(name) = unknown {
            return Err(format!("{{{name}}} is none of {{{}}}", known.join("}, {")));
        }
        Ok(Self { text: text.trim().to_owned(), words })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn uses(&self, name: &str) -> bool {
        self.words.iter().flat_map(|word| placeholders(word)).any(|used| used == name)
    }

    pub fn fill(&self, values: &Values) -> Vec<OsString> {
        self.words.iter().flat_map(|word| fill_word(word, values)).collect()
    }

    /// Says so if the program cannot be started.
    pub fn check_program(&self, values: &Values) -> Result<(), String> {
        let words = fill_word(&self.words[0], values);
        let program = Path::new(words.first().ok_or("the command names no program")?);
        if program.components().count() > 1 {
            let found = super::system::is_executable(program);
            return found.then_some(()).ok_or(format!("{} is no program", program.display()));
        }
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|folder| super::system::is_executable(&folder.join(program)))
            .then_some(())
            .ok_or(format!("{} is not on the PATH", program.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_stay_in_their_words() {
        let template = Template::new("run -m{size}k 'a b' {files} '${x} {}'", &["size", "files"]);
        let files = vec!["my {size}.pddl".into(), "it's".into()];
        let words = template.unwrap().fill(&[("size", word("8")), ("files", files)]);
        assert_eq!(words, ["run", "-m8k", "a b", "my {size}.pddl", "it's", "${x} {}"]);
    }

    #[test]
    fn mistakes_are_named() {
        let error = |text| Template::new(text, &["plan", "domain"]).unwrap_err();
        assert_eq!(error("run {plna}"), "{plna} is none of {plan}, {domain}");
        assert!(error("run 'x").contains("not closed"));
        assert!(error(" ").contains("empty"));
    }
}
