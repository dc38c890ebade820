//! Follows what the relaxed problem cannot reach down to its root.
//!
//! The problem is ground without its goal, which tells what can happen. From a condition that
//! cannot hold, `needs` goes back through the instances that come nearest to applying, which
//! grounding never made, and `root` picks the chain to show. Nothing here is a proof.

mod needs;
mod root;
mod words;

pub(crate) use words::Words;

use std::sync::Arc;

use super::{Grounder, Options, Slot};
use crate::budget::Budget;
use crate::compile::ir::{Activity, Clock, GuardKind, Ir};
use crate::model::{Atom, Change, Expr, FluentId, Formula, ObjectId, Relation};
use crate::syntax::Span;
use needs::Graph;

/// How many goals, actions and functions are reported, of each.
const MOST_REPORTED: usize = 10;

/// Why there is no plan, as data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    /// A word for programs, such as `missing-fact`.
    pub cause: &'static str,
    /// The goals that cannot be met together, or that were never reached.
    pub goals: Vec<String>,
    /// Whether a plan was found for all those goals but any one.
    pub minimal: bool,
    /// From a goal down to the root.
    pub chain: Vec<Link>,
    /// A change to the problem, with which a plan was found and validated.
    pub mend: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub text: String,
    pub span: Span,
}

/// What an initial state may lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Lack {
    Truth(bool),
    Value,
}

/// A ground fluent of the IR, and what it lacks.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Root {
    pub fluent: FluentId,
    pub arguments: Vec<ObjectId>,
    pub lack: Lack,
}

/// A goal, an action or a function that is of no use, and why.
#[derive(Clone, Debug)]
pub(crate) struct Blame {
    pub subject: Link,
    pub cause: &'static str,
    /// Never empty. The last link names the root.
    pub chain: Vec<Link>,
    /// `None` if no one initial value is to blame.
    pub root: Option<Root>,
}

#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub goals: Vec<Blame>,
    /// By the number of the action, for those that have no instance.
    pub actions: Vec<(usize, Blame)>,
}

/// The goals that are out of reach and, if `whole`, the actions too. `None` if the budget ends.
pub(crate) fn survey(mut ir: Ir, options: Options, whole: bool, budget: &Budget) -> Option<Survey> {
    let mut goals = Vec::new();
    if let Some(timeline) = &mut ir.timeline {
        goals.extend(conditions(timeline).cloned());
        timeline.guards.clear();
        timeline.marks.iter_mut().for_each(|mark| mark.precondition = Formula::TRUE);
    }
    goals.push(std::mem::replace(&mut ir.goal, Formula::TRUE));
    ir.constraints.clear();
    ir.activities.iter_mut().for_each(require_values);
    let ir = Arc::new(ir);
    let clauses = super::clauses::clauses(&ir.axioms);
    let mut grounder = Grounder::new(&ir, &clauses, options, budget);
    let instances = grounder.reach().ok()?;
    let mut dynamics = grounder.instantiate(&instances).ok()?;
    // The analysis covers only the comparisons that it has met.
    grounder.condition(&goals);
    let reachable = grounder.prune_unreachable(&mut dynamics).ok()?;
    let mut graph = Graph::new(grounder, &reachable);

    let mut survey = Survey::default();
    let unmet = graph.unmet(&goals);
    survey.goals.extend(unmet.into_iter().take(MOST_REPORTED).map(|goal| graph.blame(goal)));
    let mut applies = vec![!whole; ir.actions];
    for activity in &dynamics.activities {
        applies.get_mut(activity.origin.schema as usize).into_iter().for_each(|it| *it = true);
    }
    for action in (0..ir.actions).filter(|&action| !applies[action]).take(MOST_REPORTED) {
        let node = graph.action(&ir.activities[action]);
        survey.actions.extend(node.map(|node| (action, graph.blame(node))));
    }
    budget.check().is_ok().then_some(survey)
}

/// All that an activity's marks and invariants ask for.
pub(crate) fn conditions(activity: &Activity) -> impl Iterator<Item = &Formula> {
    let invariants = activity.guards.iter().filter_map(|guard| match &guard.kind {
        GuardKind::Invariant(formula) => Some(formula),
        GuardKind::Monitor(_) => None,
    });
    activity
        .marks
        .iter()
        .map(|mark| &mark.precondition)
        .chain(invariants)
        .flat_map(Formula::conjuncts)
}

/// Makes it a condition that the duration and the sure effects find the values that they read.
fn require_values(activity: &mut Activity) {
    let mut durations: Vec<&Expr> = match &activity.clock {
        Clock::None => Vec::new(),
        Clock::Fixed(duration) => vec![duration],
        Clock::Flexible(bounds) => bounds.iter().map(|(_, bound)| bound).collect(),
    };
    for mark in &mut activity.marks {
        let mut read: Vec<&Atom> = Vec::new();
        durations.drain(..).for_each(|expr| expr.each_atom(&mut |atom| read.push(atom)));
        for effect in &mark.effects {
            if let Change::Assign(value) | Change::Increase(value) = &effect.change
                && effect.variables.is_empty()
                && effect.condition.is_true()
            {
                value.each_atom(&mut |atom| read.push(atom));
                read.extend(matches!(effect.change, Change::Increase(_)).then_some(&effect.target));
            }
        }
        let defined = read.into_iter().map(|atom| {
            let value = Expr::Fluent(atom.clone());
            Formula::compare(Relation::Equal, value.clone(), value)
        });
        mark.precondition = Formula::all([mark.precondition.clone()].into_iter().chain(defined));
    }
}

impl Grounder<'_> {
    fn root(&self, slot: Slot, lack: Lack) -> Root {
        Root {
            fluent: self.atoms.fluent(slot),
            arguments: self.atoms.arguments(slot).to_vec(),
            lack,
        }
    }
}
