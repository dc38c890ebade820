//! The state of one reading, and the checks of shape that every part of it makes.
//!
//! A step that gives `None` has reported why. Steps go on after a failure wherever they can, so
//! that one run shows every error.

use super::fluents::Fluents;
use super::hierarchy::Hierarchy;
use super::preferences::Counters;
use super::report::Report;
use super::requirements::Requirements;
use super::scope::Scope;
use super::types::Declared;
use crate::model::{Language, ObjectId, Problem, TypeId};
use crate::syntax::pddl::{Node, Symbol, Tree, Word};
use crate::syntax::{Diagnostic, Span, excerpt};

/// What each symbol names in one namespace.
pub(super) struct Names<T>(Vec<Option<T>>);

impl<T: Copy> Names<T> {
    pub fn new(tree: &Tree) -> Self {
        Self(vec![None; tree.symbols])
    }

    pub fn get(&self, symbol: Symbol) -> Option<T> {
        self.0[symbol.index()]
    }

    pub fn of(&self, node: &Node) -> Option<T> {
        self.get(node.name()?)
    }

    /// Gives what the symbol named before.
    pub fn set(&mut self, symbol: Symbol, value: Option<T>) -> Option<T> {
        std::mem::replace(&mut self.0[symbol.index()], value)
    }
}

pub(super) struct Reader<'a> {
    pub tree: &'a Tree<'a>,
    pub problem: Problem,
    pub report: Report,
    pub requirements: Requirements,
    pub types: Names<TypeId>,
    pub hierarchy: Hierarchy,
    pub declared: Declared,
    pub objects: Names<ObjectId>,
    /// The objects from this one on may be named only in the problem.
    pub first_foreign_object: usize,
    pub fluents: Fluents,
    pub counters: Counters,
    pub scope: Scope,
    /// The bytes of text that have been copied to the effects under a `when` or a `forall`.
    pub copied: usize,
}

impl<'a> Reader<'a> {
    pub fn new(tree: &'a Tree<'a>) -> Self {
        let mut reader = Self {
            tree,
            types: Names::new(tree),
            hierarchy: Hierarchy::default(),
            declared: Declared::default(),
            problem: Problem::empty(Language::Pddl),
            report: Report::default(),
            requirements: Requirements::default(),
            objects: Names::new(tree),
            first_foreign_object: usize::MAX,
            fluents: Fluents::new(tree),
            counters: Counters::default(),
            scope: Scope::new(tree),
            copied: 0,
        };
        let root = reader.add_named_type(Word::Object.text(), Span::default());
        reader.types.set(Word::Object.symbol(), Some(root));
        reader
    }

    pub fn text(&self, node: &Node) -> &'a str {
        self.tree.text(node.span)
    }

    pub fn expected<T>(&mut self, node: &Node, what: &str) -> Option<T> {
        let found = excerpt(self.text(node));
        self.report.error(node.span, format!("expected {what}, found `{found}`"))
    }

    pub fn unsupported<T>(&mut self, span: Span, what: &str) -> Option<T> {
        self.report.refuse(Diagnostic::unsupported(span, format!("{what} are not supported")))
    }

    pub fn name(&mut self, node: &Node, what: &str) -> Option<Symbol> {
        node.name().or_else(|| self.expected(node, what))
    }

    pub fn list(&mut self, node: &Node, what: &str) -> Option<&'a [Node]> {
        self.tree.items(node).or_else(|| self.expected(node, what))
    }

    /// The items after the first of a list, which must be `N`.
    pub fn operands<const N: usize>(&mut self, node: &Node) -> Option<&'a [Node; N]> {
        let Some([head, operands @ ..]) = self.tree.items(node) else {
            return self.expected(node, "an operator with its operands");
        };
        operands.try_into().ok().or_else(|| {
            let (head, takes) = (self.text(head), counted(N, "operand"));
            self.report.error(node.span, format!("`{head}` takes {takes}, not {}", operands.len()))
        })
    }

    /// Reads every node, also those after one that fails.
    pub fn each<T>(
        &mut self,
        nodes: &[Node],
        mut read: impl FnMut(&mut Self, &Node) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut results = Vec::with_capacity(nodes.len());
        results.extend(nodes.iter().filter_map(|node| read(self, node)));
        (results.len() == nodes.len()).then_some(results)
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
