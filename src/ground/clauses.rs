//! Splits the rules of derived predicates into clauses that can be ground as joins.
//!
//! A clause is a rule with further parameters after those of its head: one for each variable that
//! an `exists` among its conjuncts bound.

use crate::model::{Atom, Axiom, Expr, Formula, Term, VarId, Variable};

/// Disjunctions are multiplied out only up to this many clauses for one rule.
const MAX_CLAUSES: usize = 64;

pub(super) fn clauses(axioms: &[Axiom]) -> Vec<Axiom> {
    let mut clauses = Vec::new();
    for axiom in axioms {
        // Bound variables move up, to leave room for those that become parameters.
        let (arity, room) = (axiom.parameters.len() as u32, bound_variables(&axiom.body));
        let body =
            Renaming(&|id| if id.0 < arity { id } else { VarId(id.0 + room) }).formula(&axiom.body);
        split(axiom, axiom.parameters.clone(), vec![body], MAX_CLAUSES, &mut clauses);
    }
    clauses
}

fn split(
    axiom: &Axiom,
    mut parameters: Vec<Variable>,
    mut open: Vec<Formula>,
    allowed: usize,
    out: &mut Vec<Axiom>,
) {
    let mut conjuncts = Vec::new();
    while let Some(formula) = open.pop() {
        match formula {
            Formula::And(parts) => open.extend(parts.into_iter().rev()),
            Formula::Exists(variables, body) => {
                let first = parameters.len();
                let rename = |id| {
                    let place = variables.iter().position(|variable| variable.id == id);
                    place.map_or(id, |place| VarId((first + place) as u32))
                };
                open.push(Renaming(&rename).formula(&body));
                parameters.extend(Renaming(&rename).variables(&variables));
            }
            Formula::Or(parts) if parts.len() <= allowed => {
                let each = allowed / parts.len().max(1);
                for part in parts {
                    let rest = open.iter().cloned().chain([part]).chain(conjuncts.iter().cloned());
                    split(axiom, parameters.clone(), rest.collect(), each, out);
                }
                return;
            }
            other => conjuncts.push(other),
        }
    }
    let (head, stratum) = (axiom.head, axiom.stratum);
    out.push(Axiom { head, parameters, body: Formula::all(conjuncts), stratum });
}

fn bound_variables(formula: &Formula) -> u32 {
    match formula {
        Formula::Not(body) => bound_variables(body),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().map(bound_variables).sum(),
        Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
            variables.len() as u32 + bound_variables(body)
        }
        _ => 0,
    }
}

/// Gives the variables of a plain formula other numbers.
struct Renaming<'a>(&'a dyn Fn(VarId) -> VarId);

impl Renaming<'_> {
    fn variables(&self, variables: &[Variable]) -> Vec<Variable> {
        variables.iter().map(|old| Variable { id: self.0(old.id), ..old.clone() }).collect()
    }

    fn term(&self, term: &Term) -> Term {
        if let Term::Var(id) = term { Term::Var(self.0(*id)) } else { term.clone() }
    }

    fn atom(&self, atom: &Atom) -> Atom {
        Atom { arguments: atom.arguments.iter().map(|term| self.term(term)).collect(), ..*atom }
    }

    fn expr(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Fluent(atom) => Expr::Fluent(self.atom(atom)),
            Expr::Unary(operator, operand) => Expr::unary(*operator, self.expr(operand)),
            Expr::Binary(operator, a, b) => Expr::binary(*operator, self.expr(a), self.expr(b)),
            other => other.clone(),
        }
    }

    fn formula(&self, formula: &Formula) -> Formula {
        let inner = |body| Box::new(self.formula(body));
        let each = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect();
        match formula {
            Formula::Atom(atom) => Formula::Atom(self.atom(atom)),
            Formula::Equal(a, b) => Formula::Equal(self.term(a), self.term(b)),
            Formula::Compare(relation, a, b) => {
                Formula::compare(*relation, self.expr(a), self.expr(b))
            }
            Formula::Not(body) => Formula::Not(inner(body)),
            Formula::And(parts) => Formula::And(each(parts)),
            Formula::Or(parts) => Formula::Or(each(parts)),
            Formula::Exists(bound, body) => Formula::Exists(self.variables(bound), inner(body)),
            Formula::Forall(bound, body) => Formula::Forall(self.variables(bound), inner(body)),
        }
    }
}
