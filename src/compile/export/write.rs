//! Writes a plain problem, whose actions are all instantaneous, as a PDDL+ domain and problem.

use super::hierarchy::Hierarchy;
use super::layout::{List, list, word};
use super::names::Names;
use super::text::{Writer, joined};
use crate::compile::formulas::body_of;
use crate::model::{
    Direction, EXPORT_HEADER, Formula, Number, ObjectId, Problem, Range, Value, Variable, decimal,
};

const REQUIREMENTS: &str = ":typing :adl :fluents :time";

/// The domain's text and the problem's.
pub(super) fn write(problem: &Problem, delta: &Number) -> (String, String) {
    let mut writer = Writer { problem, types: &Hierarchy::new(problem), scope: Vec::new() };
    let heading = format!("{EXPORT_HEADER} {}.\n", decimal(delta, 0));
    (heading.clone() + &writer.domain().document(), heading + &writer.task().document())
}

/// A section, unless it would be empty.
fn section(keyword: &str, items: Vec<List>) -> Option<List> {
    (!items.is_empty()).then(|| list(keyword, items))
}

impl Writer<'_> {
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
        for axiom in &problem.axioms {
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
