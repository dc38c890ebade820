//! Puts a failed condition into words: the part that fails, and the values in it.

use super::eval::{Halt, Scope, defined};
use super::num::Num;
use super::state::{Ground, Held, State};
use crate::budget::Stop;
use crate::model::{Atom, Expr, Formula, Range, Term, Variable};

/// A message gives at most this many values.
const VALUES_SHOWN: usize = 8;

impl State<'_> {
    pub fn cause(&self, halt: Halt) -> Result<String, Stop> {
        match halt {
            Halt::Stopped(stop) => Err(stop),
            Halt::Undefined(ground) => Ok(format!("{} has no value", self.name(&ground))),
            Halt::Because(why) => Ok(why),
        }
    }

    /// For a condition that does not hold: "(>= (fuel t) 5), but (fuel t) = 3".
    pub fn explain(&self, condition: &Formula, scope: &mut Scope) -> Result<String, Stop> {
        match condition {
            Formula::And(parts) => {
                for part in parts {
                    if !self.holds(part, scope)? {
                        return self.explain(part, scope);
                    }
                }
            }
            Formula::Forall(variables, body) => {
                self.any_binding(variables, scope, |scope| self.holds(body, scope).map(|h| !h))?;
                return self.explain(body, scope);
            }
            _ => {}
        }
        let text = Writer { state: self, scope, open: Vec::new() }.formula(condition);
        let values = match self.truth(condition, scope) {
            Err(halt) => vec![self.cause(halt)?],
            Ok(_) => {
                let mut values = Vec::new();
                self.values_in(condition, scope, &mut values)?;
                values
            }
        };
        Ok(if values.is_empty() {
            format!("{text}, which is false")
        } else {
            format!("{text}, but {}", listed(values))
        })
    }

    /// "(/ (distance a b) 2), which is 5", or just "5" for a literal.
    pub fn explain_value(&self, expr: &Expr, value: &Num, scope: &Scope) -> String {
        let (text, mut literal) =
            (Writer { state: self, scope, open: Vec::new() }.expr(expr), true);
        expr.each_atom(&mut |_| literal = false);
        if literal { value.to_string() } else { format!("{text}, which is {value}") }
    }

    pub fn describe(&self, ground: &Ground, held: Option<&Held>) -> String {
        let (name, signature) = (self.name(ground), &self.problem.signature);
        match held {
            Some(Held::True) => format!("{name} is true"),
            Some(Held::Number(number)) => format!("{name} = {number}"),
            Some(Held::Object(object)) => format!("{name} = {}", signature.object(*object).name),
            None if signature.fluent(ground.fluent).range == Range::Boolean => {
                format!("{name} is false")
            }
            None => format!("{name} has no value"),
        }
    }

    fn values_in(
        &self,
        formula: &Formula,
        scope: &mut Scope,
        values: &mut Vec<String>,
    ) -> Result<(), Stop> {
        match formula {
            Formula::Not(body) => self.values_in(body, scope, values),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().try_for_each(|part| self.values_in(part, scope, values))
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => self
                .any_binding(variables, scope, |scope| {
                    self.values_in(body, scope, values).map(|()| values.len() > VALUES_SHOWN)
                })
                .map(drop),
            _ => {
                let mut atoms = Vec::new();
                formula.each_atom(&mut |atom| atoms.push(atom));
                for atom in atoms {
                    let Some(ground) = defined(self.ground(atom, scope))? else { continue };
                    let derived = self.is_derived(ground.fluent) && self.derive(ground.clone())?;
                    let held = if derived { Some(&Held::True) } else { self.get(&ground) };
                    let value = self.describe(&ground, held);
                    if values.len() <= VALUES_SHOWN && !values.contains(&value) {
                        values.push(value);
                    }
                }
                Ok(())
            }
        }
    }
}

/// "a, b and c", cut short if it is long.
pub(super) fn listed(mut items: Vec<String>) -> String {
    if items.len() > VALUES_SHOWN {
        items.truncate(VALUES_SHOWN);
        items.push("more".to_owned());
    }
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// Writes a formula in PDDL's form, with objects in place of the bound variables.
struct Writer<'s, 'a> {
    state: &'s State<'a>,
    scope: &'s Scope,
    /// The variables of the quantifiers being written.
    open: Vec<Variable>,
}

fn bracket(head: &str, parts: impl IntoIterator<Item = String>) -> String {
    format!("({head}{})", parts.into_iter().map(|part| format!(" {part}")).collect::<String>())
}

impl Writer<'_, '_> {
    fn formula(&mut self, formula: &Formula) -> String {
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Equal(left, right) => bracket("=", [self.term(left), self.term(right)]),
            Formula::Compare(relation, left, right) => {
                bracket(relation.symbol(), [self.expr(left), self.expr(right)])
            }
            Formula::Not(body) => bracket("not", [self.formula(body)]),
            Formula::And(parts) => bracket("and", parts.iter().map(|part| self.formula(part))),
            Formula::Or(parts) => bracket("or", parts.iter().map(|part| self.formula(part))),
            Formula::Exists(variables, body) => self.quantifier("exists", variables, body),
            Formula::Forall(variables, body) => self.quantifier("forall", variables, body),
        }
    }

    fn quantifier(&mut self, word: &str, variables: &[Variable], body: &Formula) -> String {
        let types = &self.state.problem.signature.types;
        let declared: Vec<_> = variables
            .iter()
            .map(|v| format!("?{} - {}", v.name, types[v.ty.index()].name))
            .collect();
        self.open.extend_from_slice(variables);
        let body = self.formula(body);
        self.open.truncate(self.open.len() - variables.len());
        bracket(word, [format!("({})", declared.join(" ")), body])
    }

    fn atom(&self, atom: &Atom) -> String {
        let name = &self.state.problem.signature.fluent(atom.fluent).name;
        bracket(name, atom.arguments.iter().map(|term| self.term(term)))
    }

    fn term(&self, term: &Term) -> String {
        let name = |object| self.state.problem.signature.object(object).name.clone();
        match term {
            Term::Var(id) => match self.open.iter().rfind(|variable| variable.id == *id) {
                Some(variable) => format!("?{}", variable.name),
                None => name(self.scope.objects[id.index()]),
            },
            Term::Object(object) => name(*object),
            Term::Fluent(atom) => self.atom(atom),
            Term::Integer(expr) => self.expr(expr),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Number(number) => Num::from(number).to_string(),
            Expr::Fluent(atom) => self.atom(atom),
            Expr::Value(term) => self.term(term),
            Expr::Duration | Expr::TotalTime => {
                self.scope.time.as_ref().map_or_else(|| "?duration".to_owned(), Num::to_string)
            }
            Expr::Unary(operator, operand) => bracket(operator.symbol(), [self.expr(operand)]),
            Expr::Binary(operator, left, right) => {
                bracket(operator.symbol(), [self.expr(left), self.expr(right)])
            }
        }
    }
}
