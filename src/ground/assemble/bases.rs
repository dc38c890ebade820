//! Counts large variables, such as timestamps, from a base.
//!
//! The state holds only the distance from the base, which a float can tell exactly. The bases fold
//! into the exact constants of conditions and effects, so nothing after grounding knows of them.

use super::*;
use crate::model::Binary;

/// A value gets a base from this size on, and from this many units of its last decimal.
const LARGE: f64 = (1_u64 << 20) as f64;
const MANY_UNITS: f64 = (1_u64 << 36) as f64;
/// How many assignments in a row a base is handed through.
const ROUNDS: usize = 4;

/// By the variable of an atom.
pub(super) type Bases = FxHashMap<Var, Constant>;

fn base_for(value: Constant) -> Option<Constant> {
    let (size, scale) = (value.float().abs(), value.denominator()? as f64);
    (size >= LARGE && size * scale >= MANY_UNITS).then(|| value.floor())
}

impl Grounder<'_> {
    /// A variable's base is its initial value if that is large, or else a large one assigned to it.
    pub(super) fn bases(&self, dynamics: &Dynamics, variables: &[Slot]) -> Bases {
        let initially = |&atom: &Slot| Some((Var(atom.0), base_for(self.atoms.initial(atom)?)?));
        let mut bases: Bases = variables.iter().filter_map(initially).collect();
        let mut assignments: Vec<_> = (dynamics.all_effects())
            .filter_map(|effect| match *effect {
                Effect::Assign(var, value) => Some((var, value)),
                _ => None,
            })
            .collect();
        assignments.sort_unstable();
        assignments.dedup();
        for _ in 0..ROUNDS {
            let known = bases.len();
            for &(var, value) in &assignments {
                if let Some(base) = self.typical(value, &bases).and_then(base_for) {
                    bases.entry(var).or_insert(base);
                }
            }
            if bases.len() == known {
                break;
            }
        }
        bases
    }

    /// The value of a linear expression with each variable at its base or initial value.
    fn typical(&self, value: ValueId, bases: &Bases) -> Option<Constant> {
        let row = self.expressions.linear(value)?;
        row.terms.iter().try_fold(row.constant, |sum, (&var, factor)| {
            let at = var.and_then(|v| bases.get(&v).copied().or(self.atoms.initial(Slot(v.0))));
            sum.binary(Binary::Add, factor.binary(Binary::Multiply, at.unwrap_or(Constant::ZERO))?)
        })
    }

    /// The initial value as the state holds it.
    pub(super) fn initial_from_base(&self, atom: Slot, bases: &Bases) -> Option<Constant> {
        let value = self.atoms.initial(atom)?;
        bases.get(&Var(atom.0)).map_or(Some(value), |&base| value.binary(Binary::Subtract, base))
    }
}

impl Assembler<'_, '_> {
    /// The expression with each variable that has a base written as its distance plus that base.
    pub fn add_bases(&mut self, value: ValueId) -> ValueId {
        let node = match self.grounder.expressions.node(value) {
            _ if self.bases.is_empty() => return value,
            Node::Var(var) if self.numbers[var.index()].is_some() => {
                return self.with_base(value, Binary::Add, var);
            }
            Node::Unary(operator, operand) => Node::Unary(operator, self.add_bases(operand)),
            Node::Binary(operator, left, right) => {
                Node::Binary(operator, self.add_bases(left), self.add_bases(right))
            }
            _ => return value,
        };
        self.grounder.expressions.add(node)
    }

    /// The value plus or minus the base of `var`, if it has one.
    pub fn with_base(&mut self, value: ValueId, operator: Binary, var: Var) -> ValueId {
        let Some(&base) = self.bases.get(&var) else { return value };
        let base = self.grounder.expressions.add(Node::Constant(base));
        self.grounder.expressions.add(Node::Binary(operator, value, base))
    }
}
