//! PDDL 3, lowered to a problem without it and a list of [`Monitor`]s.
//!
//! A preference becomes a *waiver*: an action that raises a flag and adds 1 to the preference's
//! counter. Whatever would violate it then needs that flag. So every cost is a constant of some
//! action, a heuristic sees the choice between keeping a preference and paying for it, and a hard
//! constraint is a preference with no waiver. A plan that waives just what it violates has the
//! model's metric.

mod automata;
mod clocks;
mod windows;

use super::formulas::{holds, increase, negation, number, set, terms};
use super::ir::Monitor;
use super::terms::changed_fluents;
use crate::model::{
    Action, Atom, Effect, Fluent, FluentId, Formula, InitialValue, Modality, Preference, Problem,
    Range, Rule, TimePoint, TimedCondition, TimedEffect, Timing, Trajectory, Value, Variable, Wish,
};
use crate::syntax::Span;

/// How monitors run, and how they tell the time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// Grounding folds them into the marks that concern them, and deadlines are windows. This
    /// suits every time policy, but cannot follow events and processes.
    Marks,
    /// They are events that read a clock.
    Events,
}

pub(super) struct Lowered {
    /// The source's actions and fluents come first, with their ids.
    pub problem: Problem,
    pub monitors: Vec<Monitor>,
    /// The time of the state in hand, if some monitor reads it and nothing drives it yet.
    pub clock: Option<Atom>,
}

struct Lowering {
    out: Lowered,
    style: Style,
    /// The source's fluents that can change, sorted.
    changed: Vec<FluentId>,
}

/// One rule while it is lowered.
struct Case<'a> {
    rule: &'a Rule,
    /// Those of its preference, and its own.
    variables: Vec<Variable>,
    /// Ends the names of its fluents and actions.
    stem: String,
    waived: Option<Atom>,
}

impl Case<'_> {
    fn unless_waived(&self, formula: Formula) -> Formula {
        match &self.waived {
            Some(waived) => Formula::Or(vec![holds(waived), formula]),
            None => formula,
        }
    }
}

pub(super) fn lower(source: &Problem, style: Style) -> Lowered {
    let problem = Problem { trajectory: Trajectory::default(), ..source.clone() };
    let mut changed = changed_fluents(source);
    changed.extend(source.axioms.iter().map(|axiom| axiom.head));
    changed.sort_unstable();
    let out = Lowered { problem, monitors: Vec::new(), clock: None };
    let (mut lowering, trajectory) = (Lowering { out, style, changed }, &source.trajectory);
    let waivers: Vec<_> = trajectory.preferences.iter().map(|p| lowering.waiver(p)).collect();
    for ((rule, preference), number) in trajectory.all_rules().zip(1..) {
        lowering.rule(&Case {
            rule,
            variables: trajectory.variables(rule, preference),
            stem: format!("rule-{number}"),
            waived: preference.map(|index| waivers[index].clone()),
        });
    }
    lowering.out.problem.timed_effects.sort_by(|a, b| a.0.cmp(&b.0));
    if source.is_hybrid() {
        lowering.make_events();
    }
    lowering.out
}

fn at(point: TimePoint, formula: Formula) -> TimedCondition {
    TimedCondition { timing: Timing::At(point), formula, span: Span::default() }
}

fn causing(at: TimePoint, effect: Effect) -> TimedEffect {
    TimedEffect { at, earlier: Vec::new(), effect }
}

fn when(condition: Formula, effect: Effect) -> Effect {
    Effect { condition, ..effect }
}

fn not(atom: &Atom) -> Formula {
    holds(atom).negated()
}

impl Lowering {
    fn declare(&mut self, name: String, variables: &[Variable], range: Range) -> Atom {
        let (fluents, span) = (&mut self.out.problem.signature.fluents, Span::default());
        let parameters = variables.iter().map(|variable| variable.ty).collect();
        fluents.push(Fluent { name, parameters, range, span });
        Atom { fluent: FluentId(fluents.len() as u32 - 1), arguments: terms(variables), span }
    }

    /// A fact for each instance of the rule, false at first.
    fn flag(&mut self, role: &str, case: &Case) -> Atom {
        self.declare(format!("{role}-{}", case.stem), &case.variables, Range::Boolean)
    }

    fn start_with(&mut self, atom: &Atom, value: Value) {
        let initial = InitialValue { fluent: atom.fluent, arguments: Vec::new(), value };
        self.out.problem.init.push(initial);
    }

    fn action(&mut self, name: String, parameters: &[Variable], needs: Formula, does: Vec<Effect>) {
        self.out.problem.actions.push(Action {
            name,
            parameters: parameters.to_vec(),
            duration: None,
            conditions: vec![at(TimePoint::start(), needs)],
            effects: does.into_iter().map(|effect| causing(TimePoint::start(), effect)).collect(),
            rates: Vec::new(),
            span: Span::default(),
        });
    }

    /// Every instance of the rule has to end so, or be waived.
    fn require_at_end(&mut self, case: &Case, formula: Formula) {
        let formula = Formula::forall(case.variables.clone(), case.unless_waived(formula));
        match &mut self.out.problem.goal {
            Formula::And(parts) => parts.push(formula),
            goal => *goal = Formula::And(vec![goal.clone(), formula]),
        }
    }

    /// The conjuncts that no plan can change. With them a waiver is ground only where it is of use.
    fn static_part(&self, formula: &Formula) -> Vec<Formula> {
        let is_static = |part: &&Formula| {
            let mut fixed = part.is_total();
            part.each_atom(&mut |atom| fixed &= self.changed.binary_search(&atom.fluent).is_err());
            fixed
        };
        Formula::all([formula.clone()]).conjuncts().iter().filter(is_static).cloned().collect()
    }

    /// Adds the waiver of a preference, and gives its flag.
    fn waiver(&mut self, preference: &Preference) -> Atom {
        let (parameters, mut needs) = match &preference.wish {
            Wish::Rules(rules) => {
                let needs = match &rules[..] {
                    [Rule { variables, modality: Modality::Always(formula), .. }]
                        if variables.is_empty() =>
                    {
                        self.static_part(&negation(formula))
                    }
                    _ => Vec::new(),
                };
                (preference.variables.clone(), needs)
            }
            Wish::Conditions { action, .. } => {
                let action = &self.out.problem.actions[*action];
                let points = action.conditions.iter().filter(|c| matches!(c.timing, Timing::At(_)));
                let points =
                    points.filter(|c| matches!(c.formula, Formula::Atom(_) | Formula::And(_)));
                let needs = points.flat_map(|condition| self.static_part(&condition.formula));
                let needs = needs.filter(|part| matches!(part, Formula::Atom(_)));
                ([&action.parameters[..], &preference.variables].concat(), needs.collect())
            }
        };
        let name = preference.name.as_deref().unwrap_or("preference");
        let waived = self.declare(format!("waived-{name}"), &parameters, Range::Boolean);
        let counter = Atom { fluent: preference.counter, arguments: Vec::new(), ..waived };
        needs.push(not(&waived));
        let does = vec![set(&waived, true), increase(&counter, number(1))];
        self.action(format!("waive-{name}"), &parameters, Formula::all(needs), does);
        if let Wish::Conditions { action, conditions, .. } = &preference.wish {
            self.preferred_conditions(*action, &preference.variables, conditions, &waived);
        }
        waived
    }

    /// Each step that fails the conditions uses up a waiver.
    fn preferred_conditions(
        &mut self,
        action: usize,
        variables: &[Variable],
        conditions: &[TimedCondition],
        waived: &Atom,
    ) {
        let action = &mut self.out.problem.actions[action];
        for condition in conditions {
            // The reader's mention of the condition has done its job.
            action.conditions.retain(|other| other.span != condition.span);
            let either = Formula::Or(vec![holds(waived), condition.formula.clone()]);
            let formula = Formula::forall(variables.to_vec(), either);
            action.conditions.push(TimedCondition { formula, ..condition.clone() });
        }
        let at_start = conditions.iter().all(|c| c.timing == Timing::At(TimePoint::start()));
        let last = if at_start { TimePoint::start() } else { TimePoint::end() };
        let used = Effect { variables: variables.to_vec(), ..set(waived, false) };
        action.effects.push(causing(last, used));
    }
}
