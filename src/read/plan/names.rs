//! Finds the action and the objects that a step names.

use rustc_hash::FxHashMap;

use super::lines::{Piece, StepLine};
use crate::model::{Language, ObjectId, Problem, Variable};
use crate::syntax::{Diagnostic, excerpt, is_typographic_dash, nearest};

pub(super) struct Names<'a> {
    problem: &'a Problem,
    actions: FxHashMap<String, usize>,
    objects: FxHashMap<String, ObjectId>,
}

fn key(problem: &Problem, name: &str) -> String {
    match problem.language {
        Language::Pddl => name.to_lowercase(),
        Language::Anml => name.to_owned(),
    }
}

fn unknown<'a>(kind: &str, name: Piece, known: impl Iterator<Item = &'a String>) -> Diagnostic {
    let shown = excerpt(name.text);
    if name.text.contains(is_typographic_dash) {
        return (name.error(format!("`{shown}` has a typographic dash")))
            .with_help("write a plain hyphen, `-`");
    }
    (name.error(format!("unknown {kind} `{shown}`")))
        .suggesting(nearest(name.text, known.map(String::as_str)))
}

impl<'a> Names<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let actions = problem.actions.iter().map(|action| key(problem, &action.name));
        let objects = problem.signature.objects.iter().map(|object| key(problem, &object.name));
        let objects = objects.zip((0..).map(ObjectId)).collect();
        Self { problem, actions: actions.zip(0..).collect(), objects }
    }

    pub fn is_action(&self, name: &str) -> bool {
        self.actions.contains_key(&key(self.problem, name))
    }

    pub fn resolve(&self, step: &StepLine) -> Result<(usize, Vec<ObjectId>), Diagnostic> {
        let actions = &self.problem.actions;
        let index = *(self.actions.get(&key(self.problem, step.name.text)))
            .ok_or_else(|| unknown("action", step.name, actions.iter().map(|a| &a.name)))?;
        let (action, given) = (&actions[index], step.arguments.len());
        let wanted = action.parameters.len();
        if given != wanted {
            let noun = if wanted == 1 { "argument" } else { "arguments" };
            let message = format!("`{}` takes {wanted} {noun}, but has {given}", action.name);
            return Err(Diagnostic::error(step.span, message));
        }
        let arguments = step.arguments.iter().zip(&action.parameters);
        Ok((index, arguments.map(|(&name, p)| self.object(name, p)).collect::<Result<_, _>>()?))
    }

    fn object(&self, name: Piece, parameter: &Variable) -> Result<ObjectId, Diagnostic> {
        let signature = &self.problem.signature;
        let fitting = signature.members(parameter.ty).iter().map(|&o| &signature.object(o).name);
        let object = *(self.objects.get(&key(self.problem, name.text)))
            .ok_or_else(|| unknown("object", name, fitting))?;
        if !signature.is_member(object, parameter.ty) {
            let (shown, ty) = (excerpt(name.text), &signature.types[parameter.ty.index()].name);
            let message = format!(
                "`{shown}` is not of type `{ty}`, as parameter `{}` must be",
                parameter.name
            );
            return Err(name.error(message));
        }
        Ok(object)
    }
}
