//! Actions, events, processes and ENHSP's named constraints: a name, parameters and fields.

use rustc_hash::FxHashSet;

use super::durative::Time;
use super::durative_effects::Outcome;
use super::reader::Reader;
use super::report::Bend;
use super::requirements::Feature;
use super::scope::Place;
use crate::model::{
    Action, Constraint, Event, Formula, Process, TimePoint, TimedCondition, TimedEffect, Timing,
    Variable,
};
use crate::syntax::pddl::{Field, Node, Section, Symbol, Word};
use crate::syntax::{Diagnostic, Span};

/// The names that are taken. Both kinds of action share theirs, since plans name them alike.
pub(super) type Taken = FxHashSet<(Symbol, Symbol)>;

/// A schema with what its fields gave.
struct Schema<T> {
    name: String,
    span: Span,
    parameters: Vec<Variable>,
    body: T,
}

impl<'a> Reader<'a> {
    pub(super) fn define_schema(&mut self, section: &Section, taken: &mut Taken) -> Option<()> {
        let kind = section.head.key.word()?;
        let name = match self.tree.forms(section.head.values) {
            [name] => name,
            [] => {
                return self
                    .report
                    .error(section.head.span, format!("a name must follow `{}`", kind.text()));
            }
            [_, extra, ..] => return self.expected(extra, "a keyword such as `:parameters`"),
        };
        let namespace = if kind == Word::DurativeAction { Word::Action } else { kind };
        if !taken.insert((namespace.symbol(), self.name(name, "a name")?))
            && kind != Word::Constraint
        {
            let message = format!("`{}` is defined twice", self.text(name));
            self.report.add(Diagnostic::error(name.span, message));
        }
        match kind {
            Word::Action => self.action(section, name),
            Word::DurativeAction => self.durative_action(section, name),
            Word::Constraint => self.constraint(section, name),
            _ => self.event_or_process(section, name, kind),
        }
        Some(())
    }

    /// Calls `read` on the values of the fields `keys`, with the parameters in force.
    fn schema<const N: usize, T>(
        &mut self,
        section: &Section,
        name: &Node,
        keys: [Word; N],
        read: impl FnOnce(&mut Self, [Option<&'a Node>; N]) -> T,
    ) -> Schema<T> {
        let (mut parameters, mut locals, mut values) = (None, None, [None; N]);
        for field in &section.fields {
            let slot = match keys.iter().position(|key| key.symbol() == field.key) {
                Some(position) => &mut values[position],
                None if field.key == Word::Parameters.symbol() => &mut parameters,
                None if field.key == Word::Vars.symbol() => {
                    self.report.bend(Bend::Obsolete, Some(field.key), || {
                        Diagnostic::warning(field.span, "`:vars` is no longer part of PDDL")
                            .with_help("read as more parameters, which plans list after the others")
                    });
                    &mut locals
                }
                None => {
                    self.unknown_field(section, field, &keys);
                    continue;
                }
            };
            if slot.is_some() {
                let message = format!("`{}` is given twice", self.tree.text(field.span));
                self.report.add(Diagnostic::error(field.span, message));
            }
            *slot = self.value(field);
        }
        self.scope.schema = self.text(name).into();
        let [parameters, locals] = [parameters, locals].map(|list| {
            list.and_then(|list| self.list(list, "parameters in brackets")).unwrap_or_default()
        });
        let (mut parameters, (locals, body)) = self.with_variables(parameters, |reader| {
            reader.with_variables(locals, |reader| {
                reader.scope.parameters = reader.scope.variables().count();
                read(reader, values)
            })
        });
        parameters.extend(locals);
        Schema { name: std::mem::take(&mut self.scope.schema), span: name.span, parameters, body }
    }

    /// The one form after a keyword.
    pub(super) fn value(&mut self, field: &Field) -> Option<&'a Node> {
        let (key, forms) = (self.tree.text(field.span), self.tree.forms(field.values));
        match forms {
            [] => {
                self.report.add(Diagnostic::error(field.span, format!("nothing follows `{key}`")))
            }
            [_] => {}
            [_, extra, ..] => self.report.add(
                Diagnostic::error(
                    extra.span,
                    format!("`{key}` takes one form, and this is a second"),
                )
                .with_help("join them with `and`, or look for a `)` that comes too early"),
            ),
        }
        forms.first()
    }

    fn unknown_field(&mut self, section: &Section, field: &Field, keys: &[Word]) -> Option<()> {
        let key = self.tree.text(field.span);
        match key.to_lowercase().as_str() {
            ":control" => self.unsupported(field.span, "control parameters (`:control`)"),
            ":expansion" => self.unsupported(field.span, "hierarchies (`:expansion`)"),
            ":agent" => self.unsupported(field.span, "multi-agent actions (`:agent`)"),
            ":observe" => self.unsupported(field.span, "sensing actions (`:observe`)"),
            _ => {
                let keys: Vec<_> = keys.iter().map(|key| key.text()).collect();
                let message =
                    format!("`{}` has no field `{key}`", self.tree.text(section.head.span));
                let help = format!("it has `:parameters`, `{}`", keys.join("`, `"));
                self.report.refuse(Diagnostic::error(field.span, message).with_help(help))
            }
        }
    }

    fn precondition(&mut self, node: Option<&Node>) -> Formula {
        node.and_then(|node| self.condition(node)).unwrap_or(Formula::TRUE)
    }

    fn action(&mut self, section: &Section, name: &Node) {
        let keys = [Word::Precondition, Word::Effect];
        let Schema { name, span, parameters, body: (condition, effects) } =
            self.schema(section, name, keys, |reader, [precondition, effect]| {
                let formula = (precondition
                    .and_then(|node| reader.action_condition(node, Time::Start)))
                .unwrap_or(Formula::TRUE);
                let condition =
                    precondition.filter(|_| !formula.is_true()).map(|node| TimedCondition {
                        timing: Timing::At(TimePoint::start()),
                        formula,
                        span: node.span,
                    });
                (condition, effect.map(|node| reader.effects(node)).unwrap_or_default())
            });
        let at_start = |effect| TimedEffect { at: TimePoint::start(), earlier: Vec::new(), effect };
        self.problem.actions.push(Action {
            name,
            parameters,
            duration: None,
            conditions: condition.into_iter().collect(),
            effects: effects.into_iter().map(at_start).collect(),
            rates: Vec::new(),
            span,
        });
    }

    fn durative_action(&mut self, section: &Section, name: &Node) {
        self.uses(Feature::DurativeActions, section.head.span);
        if section.fields.iter().all(|field| field.key != Word::Duration.symbol()) {
            let message = format!("the durative action `{}` has no `:duration`", self.text(name));
            self.report.add(Diagnostic::error(name.span, message));
        }
        let (mut bounds, mut parts) = (Vec::new(), Vec::new());
        let keys = [Word::Duration, Word::Condition, Word::Effect];
        let Schema { name, span, parameters, body: outcomes } =
            self.schema(section, name, keys, |reader, [duration, condition, effect]| {
                if let Some(duration) = duration {
                    reader.duration(duration, Time::Start, &mut bounds, &mut parts);
                }
                reader.scope.place = Place::Durative;
                if let Some(condition) = condition {
                    reader.timed_conditions(condition, &mut parts);
                }
                let outcomes = effect.map(|node| reader.timed_effects(node));
                reader.scope.place = Place::Plain;
                outcomes.unwrap_or_default()
            });
        let (mut effects, mut rates) = (Vec::with_capacity(outcomes.len()), Vec::new());
        for outcome in outcomes {
            match outcome {
                Outcome::Discrete(_, effect) => effects.push(effect),
                Outcome::Continuous(rate) => rates.push(rate),
            }
        }
        let (duration, conditions) = (Some(bounds), parts.into_iter().map(Into::into).collect());
        self.problem.actions.push(Action {
            name,
            parameters,
            duration,
            conditions,
            effects,
            rates,
            span,
        });
    }

    fn event_or_process(&mut self, section: &Section, name: &Node, kind: Word) {
        self.uses(Feature::Processes, section.head.span);
        let (mut effects, mut rates) = (Vec::new(), Vec::new());
        let keys = [Word::Precondition, Word::Effect];
        let Schema { name, parameters, body: precondition, .. } =
            self.schema(section, name, keys, |reader, [precondition, effect]| {
                match effect {
                    Some(node) if kind == Word::Event => effects = reader.effects(node),
                    Some(node) => rates = reader.rates(node),
                    None => {}
                }
                reader.precondition(precondition)
            });
        if kind == Word::Event {
            self.problem.events.push(Event { name, parameters, precondition, effects });
        } else {
            self.problem.processes.push(Process { name, parameters, precondition, rates });
        }
    }

    fn constraint(&mut self, section: &Section, name: &Node) {
        let Schema { name, parameters, body, .. } =
            self.schema(section, name, [Word::Condition], |reader, [node]| {
                reader.precondition(node)
            });
        self.problem.constraints.push(Constraint::new(name, Formula::forall(parameters, body)));
    }
}
