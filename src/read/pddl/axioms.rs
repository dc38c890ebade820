//! Derived predicates, and the order in which their rules are applied.

use super::hierarchy::Fit;
use super::reader::Reader;
use super::report::Bend;
use super::requirements::Feature;
use crate::model::{Atom, Axiom, FluentId, Formula, Range};
use crate::syntax::Diagnostic;
use crate::syntax::pddl::{Field, Node};

/// Collects the atoms of a formula, each with whether it stands under an odd number of `not`s.
fn literals<'f>(formula: &'f Formula, negated: bool, found: &mut Vec<(&'f Atom, bool)>) {
    match formula {
        Formula::Atom(atom) => found.push((atom, negated)),
        Formula::Equal(..) | Formula::Compare(..) => {}
        Formula::Not(inner) => literals(inner, !negated, found),
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| literals(part, negated, found));
        }
        Formula::Exists(_, body) | Formula::Forall(_, body) => literals(body, negated, found),
    }
}

impl<'a> Reader<'a> {
    /// The head and body of `(:derived head body)`.
    fn rule(&mut self, field: &Field) -> Option<(&'a Node, &'a Node)> {
        match self.tree.forms(field.values) {
            [head, body] => Some((head, body)),
            _ => self.report.error(field.span, "`:derived` takes a predicate and a condition"),
        }
    }

    /// Marks the head of a rule as derived, before any effect is read.
    pub(super) fn declare_derived(&mut self, field: &Field) -> Option<()> {
        self.uses(Feature::Derived, field.span);
        let (head, _) = self.rule(field)?;
        let name = self.list(head, "a predicate such as `(name ?x)`")?.first().unwrap_or(head);
        let predicate = self.fluents.predicates.of(name).or_else(|| {
            let (predicate, text) = (self.declare_fluent(head, Range::Boolean)?, self.text(name));
            self.report.bend(Bend::Undeclared, name.name(), || {
                Diagnostic::warning(name.span, format!("`{text}` is not among the `:predicates`"))
                    .with_help("read as declared by this rule")
            });
            Some(predicate)
        })?;
        self.usage(predicate).derived = true;
        Some(())
    }

    pub(super) fn define_derived(&mut self, field: &Field) -> Option<()> {
        let (head, body) = self.rule(field)?;
        let (name, variables) = self.tree.items(head)?.split_first()?;
        let predicate = self.fluents.predicates.of(name)?;
        let (parameters, body) = self.with_variables(variables, |reader| reader.condition(body));
        self.check_arity(head.span, predicate, parameters.len())?;
        for (position, parameter) in parameters.iter().enumerate() {
            let wanted = self.problem.signature.fluent(predicate).parameters[position];
            let fit = self.fit(parameter.ty, wanted);
            if fit == Fit::None {
                let message = self.mismatch(&format!("?{}", parameter.name), predicate, wanted);
                return self.report.error(head.span, message);
            } else if fit == Fit::Some {
                self.widen(predicate, Some(position), parameter.ty);
            }
        }
        self.problem.axioms.push(Axiom { head: predicate, parameters, body: body?, stratum: 0 });
        Some(())
    }

    pub(super) fn check_not_derived(&mut self, node: &Node, fluent: FluentId) -> Option<()> {
        if !self.usage(fluent).derived {
            return Some(());
        }
        let name = &self.problem.signature.fluent(fluent).name;
        self.report.error(node.span, format!("`{name}` is derived, so only its rules can set it"))
    }

    /// Gives each rule the lowest stratum above all derived predicates that it negates.
    pub(super) fn stratify(&mut self) {
        if self.problem.axioms.is_empty() {
            return;
        }
        let usage = &self.fluents.usage;
        let mut reads = vec![Vec::new(); usage.len()];
        for axiom in &self.problem.axioms {
            literals(&axiom.body, false, &mut reads[axiom.head.index()]);
        }
        reads
            .iter_mut()
            .for_each(|reads| reads.retain(|(atom, _)| usage[atom.fluent.index()].derived));
        let edges: Vec<Vec<_>> = reads
            .iter()
            .map(|reads| reads.iter().map(|(atom, _)| atom.fluent.index()).collect())
            .collect();
        let mut strata: Vec<Option<u32>> = vec![None; usage.len()];
        for component in super::graph::components(&edges) {
            let mut stratum = 0;
            for &(atom, negated) in component.iter().flat_map(|&head| &reads[head]) {
                match strata[atom.fluent.index()] {
                    Some(lower) => stratum = stratum.max(lower + u32::from(negated)),
                    None if negated => {
                        let name = &self.problem.signature.fluent(atom.fluent).name;
                        let message =
                            format!("the derived predicate `{name}` depends on its own negation");
                        self.report.add(Diagnostic::error(atom.span, message));
                    }
                    None => {}
                }
            }
            component.iter().for_each(|&head| strata[head] = Some(stratum));
        }
        for axiom in &mut self.problem.axioms {
            axiom.stratum = strata[axiom.head.index()].unwrap_or_default();
        }
        self.problem.axioms.sort_by_key(|axiom| axiom.stratum);
    }
}
