//! What names mean: objects and fluents, which share one table, and the variables in scope.

use std::ops;

use super::Reader;
use crate::model::{Fluent, FluentId, ObjectId, TypeId, VarId, Variable};
use crate::syntax::anml::tree::{self, Name, Parameter};
use crate::syntax::anml::{MAX_MESSAGES, left_out};
use crate::syntax::limits::MAX_NESTING;
use crate::syntax::{Diagnostic, Span, nearest};

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Variable(VarId, TypeId),
    Object(ObjectId, TypeId),
    Fluent(FluentId),
    /// Its declaration had an error.
    Spoilt,
}

/// What ANML says of a fluent and the model does not keep.
#[derive(Clone, Copy)]
pub(super) struct Declared {
    pub constant: bool,
    pub integer: bool,
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    /// A variable's id is its place here. One whose type had an error has none.
    pub variables: Vec<(&'a str, Option<TypeId>)>,
    /// Variables that hold their ids, but that the text being read cannot name.
    pub hidden: ops::Range<usize>,
    /// Whether `duration` can be read.
    pub has_duration: bool,
    /// Where the current action reads it.
    pub reads_duration: Option<Span>,
}

impl Scope<'_> {
    /// The variables from this place on.
    pub fn since(&self, first: usize) -> Option<Vec<Variable>> {
        let variable = |(id, &(name, ty)): (usize, &(&str, Option<TypeId>))| {
            Some(Variable { name: name.to_owned(), id: VarId(id as u32), ty: ty? })
        };
        self.variables.iter().enumerate().skip(first).map(variable).collect()
    }
}

impl<'a> Reader<'a> {
    pub(super) fn meaning(&self, name: &str) -> Option<Meaning> {
        let mut variables = self.scope.variables.iter().enumerate().rev();
        match variables.find(|(id, v)| v.0 == name && !self.scope.hidden.contains(id)) {
            Some((id, &(_, Some(ty)))) => Some(Meaning::Variable(VarId(id as u32), ty)),
            Some(_) => Some(Meaning::Spoilt),
            None => self.names.get(name).copied(),
        }
    }

    /// Reports a name that was never declared, at its first use.
    pub(super) fn unknown<T>(
        &mut self,
        what: &str,
        name: Name<'a>,
        candidates: fn(&Self) -> Vec<&'a str>,
    ) -> Option<T> {
        if self.diagnostics.len() >= MAX_MESSAGES || !self.unknown.insert(name.text) {
            return None;
        }
        let diagnostic = left_out(name.text, name.span).unwrap_or_else(|| {
            Diagnostic::error(name.span, format!("the {what} `{}` is not declared", name.text))
                .suggesting(nearest(name.text, candidates(self)))
        });
        self.fail(diagnostic)
    }

    pub(super) fn unknown_name<T>(&mut self, name: Name<'a>) -> Option<T> {
        self.unknown("name", name, |reader| {
            let variables = reader.scope.variables.iter().map(|variable| variable.0);
            let built_in = ["true", "false", "duration", "start", "end"];
            variables.chain(reader.names.keys().copied()).chain(built_in).collect()
        })
    }

    /// Keeps a name for its declaration, which may yet fail.
    fn claim(&mut self, name: Name<'a>) -> Option<()> {
        if self.names.contains_key(name.text) {
            return self.error(name.span, format!("`{}` is declared twice", name.text));
        }
        self.names.insert(name.text, Meaning::Spoilt);
        Some(())
    }

    pub(super) fn declare_objects(&mut self, ty: Name<'a>, names: &[Name<'a>]) {
        let ty = self.object_type(ty);
        for &name in names {
            if matches!(self.names.get(name.text), Some(&Meaning::Object(_, old)) if Some(old) == ty)
            {
                let message = format!("`{}` is declared twice; it is one object", name.text);
                self.report(Diagnostic::warning(name.span, message));
            } else if let (Some(()), Some(ty)) = (self.claim(name), ty) {
                let object = self.add_object(name.text.to_owned(), None);
                self.enrol(object, ty, name.span);
                self.names.insert(name.text, Meaning::Object(object, ty));
            }
        }
    }

    pub(super) fn declare_fluent(&mut self, fluent: &tree::Fluent<'a>) -> Option<FluentId> {
        let Name { text, span } = fluent.name;
        self.claim(fluent.name)?;
        let range = self.range(&fluent.range);
        let parameters = self.each(&fluent.parameters, |reader, p| reader.parameter_type(&p.ty))?;
        let id = FluentId(self.declared.len() as u32);
        self.signature.fluents.push(Fluent {
            name: text.to_owned(),
            parameters,
            range: range?,
            span,
        });
        let integer = fluent.range.name.text == "integer";
        self.declared.push(Declared { constant: fluent.constant, integer });
        self.names.insert(text, Meaning::Fluent(id));
        Some(id)
    }

    pub(super) fn push_variable(
        &mut self,
        name: &'a str,
        ty: Option<TypeId>,
        span: Span,
    ) -> Option<VarId> {
        if self.scope.variables.len() >= MAX_NESTING {
            return self
                .error(span, format!("more than {MAX_NESTING} variables are in scope here"));
        }
        self.scope.variables.push((name, ty));
        Some(VarId(self.scope.variables.len() as u32 - 1))
    }

    /// Brings the parameters into scope, and returns the place of the first. The caller cuts the
    /// scope back to there.
    pub(super) fn bind(&mut self, parameters: &[Parameter<'a>]) -> Option<usize> {
        let first = self.scope.variables.len();
        for Parameter { ty, name } in parameters {
            if self.scope.variables[first..].iter().any(|variable| variable.0 == name.text) {
                self.error::<()>(name.span, format!("two parameters are named `{}`", name.text));
            }
            let ty = self.parameter_type(ty);
            let paid = self.spend(1 + name.text.len() / 64, name.span);
            if paid.and_then(|()| self.push_variable(name.text, ty, name.span)).is_none() {
                self.scope.variables.truncate(first);
                return None;
            }
        }
        Some(first)
    }
}
