//! Grounds formulas and expressions under the current binding.
//!
//! Nothing is cut short: every fluent written is recorded as read, whatever static facts say.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::exact::{Constant, Node};
use super::{Condition, Fact, Grounder, Sense, Slot, Test, ValueId, Var};
use crate::model::{Atom, Binary, Expr, Formula, ObjectId, Relation, Term, Variable};

/// The comparisons and disjunctions met so far, each stored once.
#[derive(Debug, Default)]
pub(super) struct Tests {
    pub comparisons: Vec<(ValueId, Sense)>,
    pub disjunctions: Vec<Box<[Condition]>>,
    comparison_ids: FxHashMap<(ValueId, Sense), Test>,
    disjunction_ids: FxHashMap<Box<[Condition]>, Test>,
}

impl Tests {
    pub fn comparison(&mut self, value: ValueId, sense: Sense) -> Test {
        *self.comparison_ids.entry((value, sense)).or_insert_with(|| {
            self.comparisons.push((value, sense));
            Test::comparison(self.comparisons.len() - 1)
        })
    }

    /// Adds to `out` that one of the alternatives holds. False if there is none.
    pub fn any(&mut self, mut alternatives: Vec<Condition>, out: &mut Vec<Test>) -> bool {
        alternatives.sort_unstable();
        alternatives.dedup();
        match &alternatives[..] {
            [] => return false,
            [first, ..] if first.is_empty() => {}
            [only] => out.extend(only),
            _ => out.push(*self.disjunction_ids.entry(alternatives.into()).or_insert_with_key(
                |key| {
                    self.disjunctions.push(key.clone());
                    Test::any(self.disjunctions.len() - 1)
                },
            )),
        }
        true
    }
}

/// The sorted conjunction, unless it holds a literal and its negation.
pub(super) fn conjunction(mut tests: Vec<Test>) -> Option<Condition> {
    tests.sort_unstable();
    tests.dedup();
    let opposed = |pair: &[Test]| matches!((pair[0].as_literal(), pair[1].as_literal()), (Some((a, _)), Some((b, _))) if a == b);
    (!tests.windows(2).any(opposed)).then(|| tests.into())
}

/// Whether a constant meets a comparison with 0.
pub(super) fn meets(constant: Constant, sense: Sense) -> bool {
    let tolerance = if constant.is_exact() { 0.0 } else { super::grid::TOLERANCE };
    match sense {
        Sense::NonNegative | Sense::NotNegative => constant.float() >= -tolerance,
        Sense::Positive => constant.float() > tolerance,
        Sense::Defined => true,
    }
}

impl Grounder<'_> {
    #[inline]
    pub(super) fn object(&self, term: &Term) -> ObjectId {
        match term {
            Term::Var(id) => self.binding[id.index()],
            Term::Object(object) => *object,
            Term::Fluent(_) | Term::Integer(_) => unreachable!("the IR has no nested terms"),
        }
    }

    #[inline]
    fn objects(&self, atom: &Atom) -> SmallVec<[ObjectId; 8]> {
        atom.arguments.iter().map(|term| self.object(term)).collect()
    }

    #[inline]
    pub(super) fn find(&self, atom: &Atom) -> Option<Slot> {
        self.atoms.find(atom.fluent, &self.objects(atom))
    }

    #[inline]
    pub(super) fn intern(&mut self, atom: &Atom) -> Slot {
        self.atoms.intern(atom.fluent, &self.objects(atom))
    }

    pub(super) fn bind(&mut self, place: usize, object: ObjectId) {
        if self.binding.len() <= place {
            self.binding.resize(place + 1, object);
        }
        self.binding[place] = object;
    }

    /// Calls `visit` under each binding of the variables.
    pub(super) fn for_all(&mut self, variables: &[Variable], visit: &mut dyn FnMut(&mut Self)) {
        let Some((first, rest)) = variables.split_first() else { return visit(self) };
        for &object in self.ir.signature.members(first.ty) {
            if !self.proceed() {
                break;
            }
            self.bind(first.id.index(), object);
            self.for_all(rest, visit);
        }
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> ValueId {
        let node = match expr {
            Expr::Number(number) => Node::Constant(Constant::of(number)),
            Expr::Fluent(atom) if self.usage[atom.fluent.index()].changes => {
                let slot = self.intern(atom);
                self.reads.push(slot);
                Node::Var(Var(slot.0))
            }
            Expr::Fluent(atom) => (self.find(atom).and_then(|slot| self.atoms.initial(slot)))
                .map_or(Node::Undefined, Node::Constant),
            // In the metric, the duration is that of the whole plan.
            Expr::Duration | Expr::TotalTime => Node::Duration,
            Expr::Value(_) => unreachable!("the IR has no integer terms"),
            Expr::Unary(operator, operand) => Node::Unary(*operator, self.expr(operand)),
            Expr::Binary(operator, left, right) => {
                Node::Binary(*operator, self.expr(left), self.expr(right))
            }
        };
        self.expressions.add(node)
    }

    /// Whether the expression has no value in some states.
    pub(super) fn may_be_undefined(&self, value: ValueId) -> bool {
        use crate::model::Unary::{Acos, Asin, Log, Sqrt};
        let mut partial = false;
        self.expressions.walk(value, &mut |node| {
            partial |= match node {
                Node::Var(var) => self.atoms.initial(Slot(var.0)).is_none(),
                Node::Binary(Binary::Divide, _, divisor) => {
                    !matches!(self.expressions.node(divisor), Node::Constant(_))
                }
                Node::Binary(Binary::Power, ..) | Node::Unary(Sqrt | Log | Asin | Acos, _) => true,
                other => other == Node::Undefined,
            }
        });
        partial
    }

    /// The formula as a condition, or `None` if it never holds.
    pub(super) fn condition<'f>(
        &mut self,
        formulas: impl IntoIterator<Item = &'f Formula>,
    ) -> Option<Condition> {
        let (mut tests, mut possible) = (Vec::new(), true);
        for formula in formulas {
            possible &= self.require(formula, true, &mut tests);
        }
        possible.then(|| conjunction(tests))?
    }

    /// Adds to `out` that the formula is true or false, and not unknown. False if it never is.
    pub(super) fn require_known(&mut self, formula: &Formula, out: &mut Vec<Test>) -> bool {
        if let Formula::Compare(_, left, right) = formula {
            let difference = Node::Binary(Binary::Subtract, self.expr(left), self.expr(right));
            let difference = self.expressions.add(difference);
            out.push(self.tests.comparison(difference, Sense::Defined));
            return self.expressions.node(difference) != Node::Undefined;
        }
        let sides = [true, false].into_iter().filter_map(|positive| {
            let mut tests = Vec::new();
            self.require(formula, positive, &mut tests).then(|| conjunction(tests))?
        });
        let sides = sides.collect();
        self.tests.any(sides, out)
    }

    /// Adds the tests of the formula or its negation to `out`. False if it can never hold.
    /// A comparison that reads an undefined value fails either way, which makes the logic three-valued.
    pub(super) fn require(
        &mut self,
        formula: &Formula,
        positive: bool,
        out: &mut Vec<Test>,
    ) -> bool {
        let (variables, parts): (&[Variable], _) = match formula {
            Formula::Atom(atom) if self.usage[atom.fluent.index()].changes => {
                let slot = self.intern(atom);
                self.reads.push(slot);
                out.push(Test::literal(Fact(slot.0), positive));
                return true;
            }
            Formula::Atom(atom) => return self.find(atom).is_some() == positive,
            Formula::Equal(left, right) => {
                return (self.object(left) == self.object(right)) == positive;
            }
            Formula::Compare(relation, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                return self.compare(*relation, left, right, positive, out);
            }
            Formula::Not(inner) => return self.require(inner, !positive, out),
            Formula::And(parts) | Formula::Or(parts) => (&[], &parts[..]),
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                (variables, std::slice::from_ref(&**body))
            }
        };
        let deciding = (parts.first().unwrap_or(formula), matches!(formula, Formula::Exists(..)));
        if matches!(formula, Formula::And(_) | Formula::Forall(..)) == positive {
            let mut possible = true;
            self.for_deciding(variables, deciding, &mut |this| {
                for part in parts {
                    possible &= this.require(part, positive, out);
                }
            });
            return possible;
        }
        let (mut alternatives, mut certain) = (Vec::new(), false);
        self.for_deciding(variables, deciding, &mut |this| {
            for part in parts {
                let mut tests = Vec::new();
                if this.require(part, positive, &mut tests) && !certain {
                    certain = tests.is_empty();
                    alternatives.extend(conjunction(tests));
                }
            }
        });
        self.tests.any(alternatives, out)
    }

    fn compare(
        &mut self,
        relation: Relation,
        left: ValueId,
        right: ValueId,
        positive: bool,
        out: &mut Vec<Test>,
    ) -> bool {
        let excess = self.expressions.add(Node::Binary(Binary::Subtract, left, right));
        let shortfall = self.expressions.add(Node::Binary(Binary::Subtract, right, left));
        self.met_partial |= self.may_be_undefined(excess);
        if self.expressions.node(excess) == Node::Undefined {
            return false;
        }
        let mut test = |value, sense, out: &mut Vec<Test>| match self.expressions.node(value) {
            Node::Constant(constant) => meets(constant, sense),
            _ => {
                out.push(self.tests.comparison(value, sense));
                true
            }
        };
        use Relation::{AtLeast, AtMost, Equal, Greater, Less};
        match (relation, positive) {
            (AtLeast, true) | (Less, false) => test(excess, Sense::NonNegative, out),
            (Greater, true) | (AtMost, false) => test(excess, Sense::Positive, out),
            (AtMost, true) | (Greater, false) => test(shortfall, Sense::NonNegative, out),
            (Less, true) | (AtLeast, false) => test(shortfall, Sense::Positive, out),
            (Equal, true) => {
                test(excess, Sense::NonNegative, out) && test(shortfall, Sense::NonNegative, out)
            }
            (Equal, false) => {
                let sides = [excess, shortfall].into_iter().filter_map(|value| {
                    let mut tests = Vec::new();
                    test(value, Sense::Positive, &mut tests).then(|| tests.into())
                });
                let sides = sides.collect();
                self.tests.any(sides, out)
            }
        }
    }
}
