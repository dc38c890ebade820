//! Writes parts of a model in a short form, with each variable as its number.

use crate::model::{
    Atom, Change, Effect, Expr, Formula, Problem, Rate, Term, TimePoint, TimedCondition, Timing,
    Value, Variable,
};

pub(super) struct Show<'p>(pub &'p Problem);

fn list(head: &str, items: impl IntoIterator<Item = String>) -> String {
    format!("({head}{})", items.into_iter().flat_map(|item| [" ".into(), item]).collect::<String>())
}

fn point(point: &TimePoint) -> &'static str {
    if *point == TimePoint::start() { "start" } else { "end" }
}

impl Show<'_> {
    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(id) => format!("?{}", id.0),
            Term::Object(object) => self.0.signature.object(*object).name.clone(),
            Term::Fluent(atom) => self.atom(atom),
            Term::Integer(expression) => self.expression(expression),
        }
    }

    fn atom(&self, atom: &Atom) -> String {
        list(
            &self.0.signature.fluent(atom.fluent).name,
            atom.arguments.iter().map(|t| self.term(t)),
        )
    }

    pub fn expression(&self, expression: &Expr) -> String {
        match expression {
            Expr::Number(number) => number.to_string(),
            Expr::Fluent(atom) => self.atom(atom),
            Expr::Unary(operator, a) => list(&format!("{operator:?}"), [self.expression(a)]),
            Expr::Binary(operator, a, b) => {
                list(&format!("{operator:?}"), [a, b].map(|e| self.expression(e)))
            }
            other => format!("{other:?}"),
        }
    }

    fn variables(&self, variables: &[Variable]) -> String {
        let show =
            |v: &Variable| format!("?{}:{}", v.id.0, self.0.signature.types[v.ty.index()].name);
        variables.iter().map(show).collect::<Vec<_>>().join(" ")
    }

    pub fn formula(&self, formula: &Formula) -> String {
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Equal(a, b) => list("same", [a, b].map(|t| self.term(t))),
            Formula::Compare(relation, a, b) => {
                list(&format!("{relation:?}"), [a, b].map(|e| self.expression(e)))
            }
            Formula::Not(inner) => list("not", [self.formula(inner)]),
            Formula::And(parts) => list("and", parts.iter().map(|part| self.formula(part))),
            Formula::Or(parts) => list("or", parts.iter().map(|part| self.formula(part))),
            Formula::Exists(variables, body) => {
                list("exists", [self.variables(variables), self.formula(body)])
            }
            Formula::Forall(variables, body) => {
                list("forall", [self.variables(variables), self.formula(body)])
            }
        }
    }

    fn guarded(&self, variables: &[Variable], condition: &Formula, target: &Atom) -> String {
        let all = (!variables.is_empty()).then(|| format!("all {} ", self.variables(variables)));
        let when = (!condition.is_true()).then(|| format!("if {} ", self.formula(condition)));
        all.into_iter().chain(when).chain([self.atom(target)]).collect()
    }

    pub fn effect(&self, effect: &Effect) -> String {
        let change = match &effect.change {
            Change::Set(value) => format!(":= {value}"),
            Change::Assign(value) => format!(":= {}", self.expression(value)),
            Change::Increase(value) => format!("+= {}", self.expression(value)),
            Change::Point(value) => {
                format!("-> {}", value.as_ref().map_or("none".into(), |t| self.term(t)))
            }
        };
        format!("{} {change}", self.guarded(&effect.variables, &effect.condition, &effect.target))
    }

    pub fn rate(&self, rate: &Rate) -> String {
        let target = self.guarded(&rate.variables, &rate.condition, &rate.target);
        format!("{target}' = {}", self.expression(&rate.rate))
    }

    fn condition(&self, condition: &TimedCondition) -> String {
        let time = if let Timing::At(at) = &condition.timing { point(at) } else { "during" };
        format!("{time}? {}", self.formula(&condition.formula))
    }

    /// The first action's bounds, conditions, effects and rates.
    pub fn action(&self) -> Vec<String> {
        let action = &self.0.actions[0];
        let bounds =
            action.duration.iter().flatten().map(|(r, e)| format!("{r:?} {}", self.expression(e)));
        let effects = action.effects.iter().map(|timed| {
            let earlier: String =
                timed.earlier.iter().map(|c| format!(" [{}]", self.condition(c))).collect();
            format!("{}! {}{earlier}", point(&timed.at), self.effect(&timed.effect))
        });
        let conditions = action.conditions.iter().map(|condition| self.condition(condition));
        bounds
            .chain(conditions)
            .chain(effects)
            .chain(action.rates.iter().map(|r| self.rate(r)))
            .collect()
    }

    pub fn init(&self) -> Vec<String> {
        let signature = &self.0.signature;
        let facts = self.0.init.iter().map(|fact| {
            let atom = signature.call(&signature.fluent(fact.fluent).name, &fact.arguments);
            match &fact.value {
                Value::True => atom,
                Value::Number(number) => format!("{atom} = {number}"),
                Value::Object(object) => format!("{atom} = {}", signature.object(*object).name),
            }
        });
        facts.collect()
    }

    /// The objects of the type with this name.
    pub fn members(&self, name: &str) -> Vec<&str> {
        let ty = self.0.signature.types.iter().find(|ty| ty.name == name).unwrap();
        ty.members.iter().map(|&object| self.0.signature.object(object).name.as_str()).collect()
    }
}
