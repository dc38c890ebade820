//! Writes a plain problem, whose actions are all instantaneous, as a PDDL+ domain and problem.
//!
//! It keeps to the forms that every reader knows: no `either`, no unary minus, no empty section.

use num_traits::Signed;

use super::formulas::negation;
use super::hierarchy::Hierarchy;
use super::layout::{List, list, word};
use super::names::Names;
use crate::model::{
    Action, Atom, Binary, Change, Direction, Effect, Expr, Formula, Number, ObjectId, Problem,
    Range, Relation, Term, Unary, Value, VarId, Variable, decimal, decimal_places,
};

const REQUIREMENTS: &str = ":typing :adl :fluents :time";

/// The precondition and effects of an instantaneous action.
pub(crate) fn body_of(action: &Action) -> (Formula, Vec<Effect>) {
    let precondition = Formula::all(action.conditions.iter().map(|timed| timed.formula.clone()));
    (precondition, action.effects.iter().map(|timed| timed.effect.clone()).collect())
}

/// The domain's text and the problem's.
pub(super) fn write(problem: &Problem, delta: &Number) -> (String, String) {
    let mut writer = Writer { problem, types: &Hierarchy::new(problem), scope: Vec::new() };
    let heading =
        format!("; Discrete PDDL+, compiled by t2p for the time step {}.\n", decimal(delta, 0));
    (heading.clone() + &writer.domain().document(), heading + &writer.task().document())
}

struct Writer<'a> {
    problem: &'a Problem,
    types: &'a Hierarchy,
    /// The variables in scope, innermost last, with their spellings.
    scope: Vec<(VarId, String)>,
}

/// A section, unless it would be empty.
fn section(keyword: &str, items: Vec<List>) -> Option<List> {
    (!items.is_empty()).then(|| list(keyword, items))
}

/// The connective over the parts, or the only part.
fn joined(connective: &str, mut parts: Vec<List>) -> List {
    if parts.len() == 1 { parts.remove(0) } else { list(connective, parts) }
}

fn number(number: &Number) -> List {
    match decimal_places(number) {
        Some(_) => word(decimal(number, 0)),
        None => list("/", [word(number.numer().to_string()), word(number.denom().to_string())]),
    }
}

impl Writer<'_> {
    fn is_empty(&self, variables: &[Variable]) -> bool {
        variables.iter().any(|variable| self.problem.signature.members(variable.ty).is_empty())
    }

    /// Runs `body` with the variables in scope. It gets their declarations and membership tests.
    fn within<T>(
        &mut self,
        variables: &[Variable],
        body: impl FnOnce(&mut Self, Vec<List>, Vec<List>) -> T,
    ) -> T {
        let (depth, mut names) = (self.scope.len(), Names::default());
        for (_, name) in &self.scope {
            names.fresh(name);
        }
        let (mut declared, mut tests) = (Vec::new(), Vec::new());
        for Variable { name, id, ty } in variables {
            let type_name = self.types.name(self.types.written[ty.index()]);
            let name = names.fresh(if name.is_empty() { &type_name[..1] } else { name });
            declared.push(word(format!("?{name} - {type_name}")));
            tests.extend(
                self.types.tests[ty.index()]
                    .iter()
                    .map(|test| list(test, [word(format!("?{name}"))])),
            );
            self.scope.push((*id, name));
        }
        let result = body(self, declared, tests);
        self.scope.truncate(depth);
        result
    }

    fn object(&self, object: ObjectId) -> List {
        word(&self.problem.signature.object(object).name)
    }

    fn term(&self, term: &Term) -> List {
        match term {
            Term::Object(object) => self.object(*object),
            _ => {
                let bound = self.scope.iter().rfind(|(id, _)| *term == Term::Var(*id));
                word(format!("?{}", bound.expect("the IR's terms are plain and in scope").1))
            }
        }
    }

    fn atom(&self, atom: &Atom) -> List {
        let name = &self.problem.signature.fluent(atom.fluent).name;
        list(name, atom.arguments.iter().map(|term| self.term(term)))
    }

    fn expr(&self, expr: &Expr) -> List {
        match expr {
            Expr::Number(value) => number(value),
            Expr::Fluent(atom) => self.atom(atom),
            Expr::TotalTime => list("total-time", []),
            Expr::Unary(Unary::Negate, operand) => list("-", [word("0"), self.expr(operand)]),
            Expr::Unary(Unary::Sqrt, operand) => list("^", [self.expr(operand), word("0.5")]),
            Expr::Unary(function, operand) => {
                list(&format!("{function:?}").to_lowercase(), [self.expr(operand)])
            }
            Expr::Binary(operator, left, right) => {
                let operator = match operator {
                    Binary::Add => "+",
                    Binary::Subtract => "-",
                    Binary::Multiply => "*",
                    Binary::Divide => "/",
                    Binary::Power => "^",
                    Binary::Min => "min",
                    Binary::Max => "max",
                    Binary::Atan2 => "atan2",
                };
                list(operator, [self.expr(left), self.expr(right)])
            }
            Expr::Value(_) | Expr::Duration => unreachable!("neither is left in a plain problem"),
        }
    }

    /// The conjunction of membership tests and a formula, as a list of its parts.
    fn conjuncts(&mut self, mut tests: Vec<List>, formula: &Formula) -> Vec<List> {
        let flat = Formula::all([formula.clone()]);
        tests.extend(flat.conjuncts().iter().map(|part| self.formula(part)));
        tests
    }

    fn formula(&mut self, formula: &Formula) -> List {
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Equal(left, right) => list("=", [self.term(left), self.term(right)]),
            Formula::Compare(relation, left, right) => {
                let relation = match relation {
                    Relation::Less => "<",
                    Relation::AtMost => "<=",
                    Relation::Equal => "=",
                    Relation::AtLeast => ">=",
                    Relation::Greater => ">",
                };
                list(relation, [self.expr(left), self.expr(right)])
            }
            Formula::Not(inner) => match **inner {
                Formula::Atom(_) | Formula::Equal(..) => list("not", [self.formula(inner)]),
                _ => self.formula(&negation(inner)),
            },
            Formula::And(_) => joined("and", self.conjuncts(Vec::new(), formula)),
            Formula::Or(parts) if parts.is_empty() => list("<", [word("1"), word("0")]),
            Formula::Or(parts) => joined("or", parts.iter().map(|p| self.formula(p)).collect()),
            Formula::Forall(bound, _) if self.is_empty(bound) => self.formula(&Formula::TRUE),
            Formula::Exists(bound, _) if self.is_empty(bound) => {
                self.formula(&Formula::Or(Vec::new()))
            }
            Formula::Exists(bound, body) => self.within(bound, |this, declared, tests| {
                list("exists", [list("", declared), joined("and", this.conjuncts(tests, body))])
            }),
            Formula::Forall(bound, body) => self.within(bound, |this, declared, tests| {
                let outside = tests.into_iter().map(|test| list("not", [test]));
                let body = joined("or", outside.chain([this.formula(body)]).collect());
                list("forall", [list("", declared), body])
            }),
        }
    }

    /// `scale` wraps the amount, as `#t` does a rate.
    fn increase(&self, target: &Atom, amount: &Expr, scale: fn(List) -> List) -> List {
        let (verb, amount) = match amount {
            Expr::Unary(Unary::Negate, amount) => ("decrease", self.expr(amount)),
            Expr::Number(amount) if amount.is_negative() => ("decrease", number(&-amount)),
            _ => ("increase", self.expr(amount)),
        };
        list(verb, [self.atom(target), scale(amount)])
    }

    fn effect(&mut self, effect: &Effect) -> List {
        self.within(&effect.variables, |this, declared, tests| {
            let mut text = match &effect.change {
                Change::Set(true) => this.atom(&effect.target),
                Change::Set(false) => list("not", [this.atom(&effect.target)]),
                Change::Assign(value) => {
                    list("assign", [this.atom(&effect.target), this.expr(value)])
                }
                Change::Increase(amount) => this.increase(&effect.target, amount, |amount| amount),
                Change::Point(_) => unreachable!("the IR has no object fluents"),
            };
            let condition = this.conjuncts(tests, &effect.condition);
            if !condition.is_empty() {
                text = list("when", [joined("and", condition), text]);
            }
            if declared.is_empty() { text } else { list("forall", [list("", declared), text]) }
        })
    }

    /// Deletions come first, for readers that apply effects in the order written.
    fn effects(&mut self, effects: &[Effect]) -> Vec<List> {
        let mut effects: Vec<_> = effects.iter().filter(|e| !self.is_empty(&e.variables)).collect();
        effects.sort_by_key(|effect| !matches!(effect.change, Change::Set(false)));
        effects.into_iter().map(|effect| self.effect(effect)).collect()
    }

    fn schema(
        &mut self,
        heading: String,
        parameters: &[Variable],
        precondition: &Formula,
        effects: impl FnOnce(&mut Self) -> Vec<List>,
    ) -> Option<List> {
        (!self.is_empty(parameters)).then(|| {
            self.within(parameters, |this, declared, tests| {
                let parts = [
                    (":parameters", list("", declared)),
                    (":precondition", list("and", this.conjuncts(tests, precondition))),
                    (":effect", list("and", effects(this))),
                ];
                List::Block(heading, parts.into())
            })
        })
    }

    fn objects(&self, constants: bool) -> Vec<List> {
        let all = (0..self.types.homes.len()).filter(|&at| self.types.constants[at] == constants);
        let mut objects: Vec<_> =
            all.map(|at| (self.types.homes[at], ObjectId(at as u32))).collect();
        objects.sort_unstable();
        let groups = objects.chunk_by(|a, b| a.0 == b.0).flat_map(|group| {
            let ty = word(format!("- {}", self.types.name(group[0].0)));
            group.iter().map(|&(_, object)| self.object(object)).chain([ty])
        });
        groups.collect()
    }

    fn declarations(&self, boolean: bool) -> Vec<List> {
        let fluents = self.problem.signature.fluents.iter().zip(&self.types.parameters);
        let tests =
            (self.types.tests.iter().zip(&self.types.written)).filter_map(|(test, node)| {
                Some((test.as_ref().filter(|_| boolean)?, std::slice::from_ref(node)))
            });
        (fluents.filter(|(fluent, _)| (fluent.range == Range::Boolean) == boolean))
            .map(|(fluent, types)| (&fluent.name, &types[..]))
            .chain(tests)
            .map(|(name, types)| {
                let mut names = Names::default();
                let types = types.iter().map(|&ty| self.types.name(ty));
                list(name, types.map(|ty| word(format!("?{} - {ty}", names.fresh(&ty[..1])))))
            })
            .collect()
    }

    fn domain(&mut self) -> List {
        let (problem, types) = (self.problem, self.types);
        let derived = if problem.axioms.is_empty() { "" } else { " :derived-predicates" };
        let declared = (types.declared.iter()).map(|&(ty, parent)| {
            word(format!("{} - {}", types.name(Some(ty)), types.name(parent)))
        });
        let mut parts = vec![
            Some(list(":requirements", [word(format!("{REQUIREMENTS}{derived}"))])),
            section(":types", declared.collect()),
            section(":constants", self.objects(true)),
            section(":predicates", self.declarations(true)),
            section(":functions", self.declarations(false)),
        ];
        for axiom in problem.axioms.iter() {
            let name = &problem.signature.fluent(axiom.head).name;
            parts.push((!self.is_empty(&axiom.parameters)).then(|| {
                self.within(&axiom.parameters, |this, declared, tests| {
                    list(
                        ":derived",
                        [list(name, declared), joined("and", this.conjuncts(tests, &axiom.body))],
                    )
                })
            }));
        }
        let mut names = Names::default();
        for constraint in &problem.constraints {
            let body =
                [(":parameters", list("", [])), (":condition", self.formula(&constraint.formula))];
            parts.push(Some(List::Block(
                format!(":constraint {}", names.fresh(&constraint.name)),
                body.into(),
            )));
        }
        for action in &problem.actions {
            let (heading, (precondition, effects)) =
                (format!(":action {}", action.name), body_of(action));
            parts.push(
                self.schema(heading, &action.parameters, &precondition, |this| {
                    this.effects(&effects)
                }),
            );
        }
        for event in &problem.events {
            let heading = format!(":event {}", event.name);
            parts.push(self.schema(heading, &event.parameters, &event.precondition, |this| {
                this.effects(&event.effects)
            }));
        }
        for process in &problem.processes {
            let heading = format!(":process {}", process.name);
            parts.push(self.schema(heading, &process.parameters, &process.precondition, |this| {
                let per_time = |rate| list("*", [word("#t"), rate]);
                process.rates.iter().map(|r| this.increase(&r.target, &r.rate, per_time)).collect()
            }));
        }
        list(&format!("define (domain {})", problem.domain_name), parts.into_iter().flatten())
    }

    fn task(&mut self) -> List {
        let problem = self.problem;
        let mut init = Vec::new();
        for entry in &problem.init {
            let name = &problem.signature.fluent(entry.fluent).name;
            let atom = list(name, entry.arguments.iter().map(|&object| self.object(object)));
            init.push(match &entry.value {
                Value::Number(value) => list("=", [atom, word(decimal(value, 0))]),
                _ => atom,
            });
        }
        for (test, ty) in self.types.tests.iter().zip(&problem.signature.types) {
            init.extend(
                test.iter()
                    .flat_map(|test| ty.members.iter().map(|&o| list(test, [self.object(o)]))),
            );
        }
        let metric = problem.metric.as_ref().map(|metric| {
            let verb =
                if metric.direction == Direction::Minimize { "minimize" } else { "maximize" };
            list(":metric", [word(verb), self.expr(&metric.expression)])
        });
        let parts = [
            Some(list(":domain", [word(&problem.domain_name)])),
            section(":objects", self.objects(false)),
            Some(list(":init", init)),
            Some(list(":goal", [list("and", self.conjuncts(Vec::new(), &problem.goal))])),
            metric,
        ];
        list(&format!("define (problem {})", problem.name), parts.into_iter().flatten())
    }
}
