//! Spells the compilation out as plain PDDL+, and maps plans for that back.
//!
//! The result is lifted, and sound whether or not events fire between two actions of one instant:
//! nothing in it needs an event before time has passed.

mod activity;
mod decode;
mod duration;
mod grid;
mod guards;
mod hierarchy;
mod layout;
mod machinery;
mod names;
mod spell;
mod statics;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod write;

pub(crate) use grid::Grid;
pub(crate) use machinery::Spelled;
pub(crate) use spell::spell;

use crate::compile::{Style, compile_in, formulas};
use crate::model::{Number, Plan, Problem};
use crate::syntax::{Diagnostic, FileId, Sources};

#[derive(Clone, Debug)]
pub(crate) struct Export {
    pub domain: String,
    pub problem: String,
    /// The time step to plan with: a finite decimal, at least epsilon.
    pub delta: Number,
}

fn spell_problem(problem: &Problem, epsilon: &Number) -> Spelled {
    let ir = compile_in(Style::Events, problem);
    let grid = Grid::coarsest(&ir, epsilon);
    spell(problem, ir, grid)
}

pub(crate) fn export(problem: &Problem, epsilon: &Number) -> Result<Export, Diagnostic> {
    if let Some(metric) = &problem.metric
        && let Some(atom) = formulas::nested_term(&metric.expression)
    {
        let message = "PDDL+ cannot state a metric with a fluent inside another's arguments";
        return Err(Diagnostic::unsupported(atom.span, message));
    }
    let spelled = spell_problem(problem, epsilon);
    let delta = spelled.grid.delta();
    let (domain, problem) = write::write(&spelled.problem, &delta);
    Ok(Export { domain, problem, delta })
}

/// Reads a plan for the export of this problem, and maps it back. The caller validates it.
pub(crate) fn decode(
    problem: &Problem,
    sources: &Sources,
    file: FileId,
    epsilon: &Number,
) -> Result<Plan, Vec<Diagnostic>> {
    let spelled = spell_problem(problem, epsilon);
    spelled.temporal_plan(problem, &crate::read::read_plan(&spelled.problem, sources, file)?)
}
