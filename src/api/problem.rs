//! Loading a problem.

use std::fmt;
use std::path::Path;

use super::Source;
use crate::budget::Budget;
use crate::model;
use crate::planner::why;
use crate::read::ReadOptions;
use crate::report::{Diagnostic, Error};
use crate::stack;
use crate::syntax::{FileId, Sources};

/// How [`Problem::load`] and [`Problem::check`] read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Refuse input that bends the language, instead of warning about it.
    pub strict: bool,
}

/// A domain and a problem, read and type-checked. Many threads can use one at once.
pub struct Problem {
    /// `None` only during the drop.
    model: Option<model::Problem>,
    pub(super) sources: Sources,
    pub(super) files: Vec<FileId>,
    warnings: Vec<Diagnostic>,
}

impl Problem {
    /// Reads PDDL or ANML from strings, which messages call `text 1`, `text 2` and so on.
    pub fn from_texts(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Error> {
        let sources = (1..).zip(texts).map(|(n, t)| Source::new(format!("text {n}"), t.as_ref()));
        Self::load(sources, &LoadOptions::default())
    }

    /// Reads PDDL or ANML from files.
    pub fn from_files(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        let sources = paths.into_iter().map(Source::read).collect::<Result<Vec<_>, _>>()?;
        Self::load(sources, &LoadOptions::default())
    }

    /// Reads a domain and a problem, in either order or in one source, in PDDL or ANML.
    pub fn load(
        sources: impl IntoIterator<Item = Source>,
        options: &LoadOptions,
    ) -> Result<Self, Error> {
        Self::read(sources, ReadOptions { strict: options.strict, domain_alone: false })
    }

    /// Reads as [`load`](Self::load) does, but also takes a domain alone. Returns the warnings,
    /// among them those about goals and actions that are out of reach.
    ///
    /// ```
    /// use t2p::{LoadOptions, Problem, Source};
    ///
    /// let text = "(define (domain d) (:predicates (lit))\n(:action strike :effect (lot)))";
    /// let error = Problem::check([Source::new("d.pddl", text)], &LoadOptions::default());
    /// let place = error.unwrap_err().diagnostics[0].location.clone().unwrap();
    /// assert_eq!((place.file.as_str(), place.line), ("d.pddl", 2));
    /// ```
    pub fn check(
        sources: impl IntoIterator<Item = Source>,
        options: &LoadOptions,
    ) -> Result<Vec<Diagnostic>, Error> {
        let problem =
            Self::read(sources, ReadOptions { strict: options.strict, domain_alone: true })?;
        let doubts = stack::deep(|| problem.doubts(&Budget::default()));
        Ok([problem.warnings.clone(), doubts].concat())
    }

    /// What can be seen cheaply to stand in the way of a plan. A domain alone has no name.
    pub(crate) fn doubts(&self, budget: &Budget) -> Vec<Diagnostic> {
        if self.model().name.is_empty() {
            return Vec::new();
        }
        Error::located(&why::warnings(self.model(), budget), &self.sources).diagnostics
    }

    /// Where the input bends the language, and the reading that was chosen.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn read(
        inputs: impl IntoIterator<Item = Source>,
        options: ReadOptions,
    ) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let files = inputs.into_iter().map(|input| input.add_to(&mut sources));
        let files = files.collect::<Result<Vec<_>, _>>()?;
        if files.is_empty() {
            return Err(Error::new("there is nothing to read"));
        }
        let reading = stack::deep(|| crate::read::read(&sources, &files, options));
        let found = Error::located(&reading.diagnostics, &sources);
        match reading.problem {
            None => Err(found),
            model => Ok(Self { model, sources, files, warnings: found.diagnostics }),
        }
    }

    pub(crate) fn model(&self) -> &model::Problem {
        self.model.as_ref().expect("only the drop takes the model")
    }
}

/// Dropping a formula recurses as deeply as reading it did.
impl Drop for Problem {
    fn drop(&mut self) {
        let model = self.model.take();
        stack::deep(|| drop(model));
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("domain", &self.model().domain_name)
            .field("name", &self.model().name)
            .finish_non_exhaustive()
    }
}
