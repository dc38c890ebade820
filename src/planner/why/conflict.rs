//! Narrows a goal that has no plan down to the parts that conflict.

use super::wording::listed;
use super::{Ending, Trials};
use crate::ground::{Explanation, Link, Words};
use crate::model::{Formula, ObjectId, Problem, Signature, Term, Variable};

/// A quantifier with more instances than this stays one goal.
const MOST_INSTANCES: usize = 2000;

#[derive(Clone)]
struct Goal {
    formula: Formula,
    link: Link,
}

/// Adds the conjuncts of a formula, and the instances of a `forall`, under a binding.
fn split(
    signature: &Signature,
    formula: &Formula,
    bound: &[(&Variable, ObjectId)],
    out: &mut Vec<Goal>,
) {
    match formula {
        Formula::And(parts) => parts.iter().for_each(|part| split(signature, part, bound, out)),
        Formula::Forall(variables, body) if bindings(signature, variables) <= MOST_INSTANCES => {
            for mut number in 0..bindings(signature, variables) {
                let mut bound = bound.to_vec();
                for variable in variables {
                    let members = signature.members(variable.ty);
                    bound.push((variable, members[number % members.len()]));
                    number /= members.len();
                }
                split(signature, body, &bound, out);
            }
        }
        _ => {
            let (mut binding, mut instance, mut span) = (Vec::new(), formula.clone(), None);
            for &(variable, object) in bound.iter().rev() {
                binding.resize(binding.len().max(variable.id.index() + 1), object);
                binding[variable.id.index()] = object;
                let tie = Formula::Equal(Term::Var(variable.id), Term::Object(object));
                instance = Formula::exists(vec![variable.clone()], Formula::all([tie, instance]));
            }
            formula.each_atom(&mut |atom| span = span.or(Some(atom.span)));
            let text = Words::new(signature, &binding).formula(formula);
            out.push(Goal {
                formula: instance,
                link: Link { text, span: span.unwrap_or_default() },
            });
        }
    }
}

fn bindings(signature: &Signature, variables: &[Variable]) -> usize {
    variables.iter().map(|it| signature.members(it.ty).len()).fold(1, usize::saturating_mul)
}

/// Drops ever smaller runs of goals, as long as the rest is still proved to have no plan.
pub(super) fn narrow(problem: &Problem, trials: &Trials, explanation: &mut Explanation) {
    let mut goals = Vec::new();
    split(&problem.signature, &problem.goal, &[], &mut goals);
    let (all, mut trial) = (goals.len(), problem.clone());
    let (mut run, mut minimal) = (all.max(2), true);
    while run > 1 {
        (run, minimal) = (run.div_ceil(2), true);
        let mut at = 0;
        while at < goals.len() {
            if trials.budget.check().is_err() {
                minimal = false;
                break;
            }
            let fewer = [&goals[..at], &goals[goals.len().min(at + run)..]].concat();
            trial.goal = Formula::all(fewer.iter().map(|goal| goal.formula.clone()));
            match trials.plan(&trial) {
                Ending::Unsolvable(_) => goals = fewer,
                ending => {
                    minimal &= matches!(ending, Ending::Solved(_));
                    at += run;
                }
            }
        }
    }
    explanation.goals = goals.iter().map(|goal| goal.link.text.clone()).collect();
    explanation.minimal = minimal;
    let names = listed(&explanation.goals);
    let text = match goals.len() {
        0 => {
            "there is no plan whatever the goal, so timed goals or constraints are at fault".into()
        }
        1 if all == 1 => return,
        1 => format!("the goal {names} has no plan even by itself"),
        _ if minimal => {
            format!("the goals {names} conflict; without any one, the rest of them have a plan")
        }
        count if count < all => format!("the goals {names} conflict"),
        _ => return,
    };
    let span = goals.first().map(|goal| goal.link.span).unwrap_or_default();
    explanation.chain.insert(0, Link { text, span });
}
