//! Numeric expressions, and the rates of continuous effects.

use super::reader::Reader;
use super::scope::Place;
use crate::model::{Binary, Expr, Number, Unary, integer};
use crate::syntax::parse_number;
use crate::syntax::pddl::{Kind, Node, Word};

fn unary(word: Word) -> Option<Unary> {
    Some(match word {
        Word::Abs => Unary::Abs,
        Word::Sqrt => Unary::Sqrt,
        Word::Exp => Unary::Exp,
        Word::Log | Word::Ln => Unary::Log,
        Word::Sin => Unary::Sin,
        Word::Cos => Unary::Cos,
        Word::Tan => Unary::Tan,
        Word::Asin => Unary::Asin,
        Word::Acos => Unary::Acos,
        Word::Atan => Unary::Atan,
        _ => return None,
    })
}

fn binary(word: Word) -> Option<Binary> {
    Some(match word {
        Word::Plus => Binary::Add,
        Word::Minus => Binary::Subtract,
        Word::Times => Binary::Multiply,
        Word::Divide => Binary::Divide,
        Word::Caret | Word::Pow => Binary::Power,
        Word::Min => Binary::Min,
        Word::Max => Binary::Max,
        Word::Atan2 => Binary::Atan2,
        _ => return None,
    })
}

impl Reader<'_> {
    pub(super) fn number(&mut self, node: &Node) -> Option<Number> {
        parse_number(self.text(node), node.span)
            .map_or_else(|error| self.report.refuse(error), Some)
    }

    pub(super) fn expression(&mut self, node: &Node) -> Option<Expr> {
        if let Kind::Number(_) = node.kind {
            return self.number(node).map(Expr::Number);
        }
        let Some((head, operands)) = self.application(node) else {
            return self.expected(node, "a number");
        };
        let is_metric = self.scope.place == Place::Metric;
        // A function of the domain hides a built-in one of the same name.
        let is_hidden = self.fluents.functions.of(head).is_some()
            && operands.iter().all(|operand| self.is_term(operand) || operand.name().is_some());
        match head.word() {
            Some(Word::TotalTime) if is_metric && operands.is_empty() && !self.is_changed(head) => {
                Some(Expr::TotalTime)
            }
            _ if self.is_term(node) => match node.kind {
                Kind::Variable(name) if self.scope.get(name).is_none() => {
                    self.unknown_variable(node)
                }
                _ => {
                    let message = format!("`{}` is an object, not a number", self.text(head));
                    self.report.error(node.span, message)
                }
            },
            _ if is_hidden => self.function_value(node).map(Expr::Fluent),
            Some(Word::TotalTime) => {
                self.report.error(node.span, "only `:metric` can read `total-time`")
            }
            Some(Word::DurationVariable) if operands.is_empty() => match self.scope.place {
                Place::Durative => Some(Expr::Duration),
                _ => self.report.error(
                    node.span,
                    "only the conditions and effects of a durative action can read `?duration`",
                ),
            },
            Some(Word::Elapsed) => self.report.error(
                node.span,
                "`#t` can stand only in a continuous effect: one of a process, \
                 or one of a durative action that is neither `at start` nor `at end`",
            ),
            Some(Word::IsViolated) => self.violations(node),
            Some(Word::Minus) if operands.len() == 1 => {
                self.expression(&operands[0]).map(Expr::negated)
            }
            Some(word) if node.is_list() => self.calculation(node, word, operands),
            _ => self.function_value(node).map(Expr::Fluent),
        }
    }

    fn is_changed(&self, function: &Node) -> bool {
        self.fluents.functions.of(function).is_some_and(|f| self.fluents.usage[f.index()].changed)
    }

    fn calculation(&mut self, node: &Node, word: Word, operands: &[Node]) -> Option<Expr> {
        if let Some(operator) = unary(word) {
            let [operand] = self.operands(node)?;
            return Some(Expr::unary(operator, self.expression(operand)?));
        }
        let Some(operator) = binary(word) else {
            return self.function_value(node).map(Expr::Fluent);
        };
        let is_associative = matches!(word, Word::Plus | Word::Times | Word::Min | Word::Max);
        if !is_associative || operands.is_empty() {
            self.operands::<2>(node)?;
        }
        Expr::balanced(Expr::binary, operator, self.each(operands, Self::expression)?)
    }

    pub(super) fn mentions_elapsed(&self, node: &Node) -> bool {
        match self.tree.items(node) {
            Some(items) => items.iter().any(|item| self.mentions_elapsed(item)),
            None => node.word() == Some(Word::Elapsed),
        }
    }

    /// The factor of `#t` in an expression that is a multiple of it.
    pub(super) fn rate(&mut self, node: &Node) -> Option<Expr> {
        match self.tree.operation(node) {
            None if node.word() == Some(Word::Elapsed) => Some(Expr::Number(integer(1))),
            Some((Word::Elapsed, [])) => Some(Expr::Number(integer(1))),
            Some((Word::Minus, [operand])) => self.rate(operand).map(Expr::negated),
            Some(
                (word @ Word::Plus, operands @ [_, ..]) | (word @ Word::Minus, operands @ [_, _]),
            ) => Expr::balanced(Expr::binary, binary(word)?, self.each(operands, Self::rate)?),
            Some((Word::Divide, [left, right])) if !self.mentions_elapsed(right) => {
                let (left, right) = (self.rate(left), self.expression(right));
                Some(Expr::binary(Binary::Divide, left?, right?))
            }
            Some((Word::Times, factors)) => {
                let (timed, plain): (Vec<Node>, Vec<Node>) =
                    factors.iter().partition(|factor| self.mentions_elapsed(factor));
                let [timed] = timed[..] else { return self.not_a_rate(node) };
                let mut factors = self.each(&plain, Self::expression)?;
                if timed.is_list() || factors.is_empty() {
                    factors.push(self.rate(&timed)?);
                }
                Expr::balanced(Expr::binary, Binary::Multiply, factors)
            }
            _ => self.not_a_rate(node),
        }
    }

    fn not_a_rate(&mut self, node: &Node) -> Option<Expr> {
        self.expected(node, "a continuous change of the form `(* #t rate)`")
    }
}
