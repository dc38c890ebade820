//! Declarations of predicates and functions, and the functions that are used without one.

use super::conditions::relation;
use super::reader::{Names, Reader};
use super::report::Bend;
use super::requirements::Feature;
use crate::model::{Fluent, FluentId, ROOT, Range, TypeId};
use crate::syntax::limits::MAX_ERRORS;
use crate::syntax::pddl::{Kind, Node, Symbol, Tree, Word};
use crate::syntax::{Diagnostic, nearest};

/// What the files do with one fluent.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub derived: bool,
    /// By anything but the metric.
    pub read: bool,
    pub changed: bool,
    pub assigned: bool,
    pub initialised: bool,
}

pub(super) struct Fluents {
    pub predicates: Names<FluentId>,
    pub functions: Names<FluentId>,
    pub usage: Vec<Usage>,
    undeclared: Vec<(Symbol, FluentId)>,
    /// How often a goal has been searched for a misspelling, which is slow.
    guesses: usize,
}

impl Fluents {
    pub fn new(tree: &Tree) -> Self {
        let (predicates, functions) = (Names::new(tree), Names::new(tree));
        Self { predicates, functions, usage: Vec::new(), undeclared: Vec::new(), guesses: 0 }
    }
}

/// The names of the predicates, or of the functions.
pub(super) fn fluent_names(fluents: &[Fluent], predicates: bool) -> impl Iterator<Item = &str> {
    let wanted = move |fluent: &&Fluent| (fluent.range == Range::Boolean) == predicates;
    fluents.iter().filter(wanted).map(|fluent| fluent.name.as_str())
}

impl<'a> Reader<'a> {
    pub(super) fn add_fluent(&mut self, fluent: Fluent) -> FluentId {
        self.problem.signature.fluents.push(fluent);
        self.fluents.usage.push(Usage::default());
        FluentId(self.fluents.usage.len() as u32 - 1)
    }

    pub(super) fn usage(&mut self, fluent: FluentId) -> &mut Usage {
        &mut self.fluents.usage[fluent.index()]
    }

    pub(super) fn declare_predicates(&mut self, nodes: &'a [Node]) {
        self.each(nodes, |reader, node| reader.declare_fluent(node, Range::Boolean));
    }

    pub(super) fn declare_functions(&mut self, nodes: &'a [Node]) {
        for (functions, ty) in self.typed_groups(nodes) {
            let range = ty.map_or(Range::NUMBER, |ty| self.range(ty));
            for function in functions {
                let is_numeric = range == Range::NUMBER;
                self.uses(
                    if is_numeric { Feature::Numbers } else { Feature::ObjectFluents },
                    function.span,
                );
                self.declare_fluent(function, range.clone());
            }
        }
    }

    fn range(&mut self, ty: &'a Node) -> Range {
        let name = self.text(ty);
        let is_alias =
            ["int", "integer", "float", "real"].iter().any(|n| n.eq_ignore_ascii_case(name));
        if ty.word() == Some(Word::Number) {
            Range::NUMBER
        } else if is_alias && self.types.of(ty).is_none() {
            self.report.bend(Bend::NumberType, ty.name(), || {
                Diagnostic::warning(ty.span, format!("`{name}` is not a declared type"))
                    .with_help("read as `number`")
            });
            Range::NUMBER
        } else if ty.is_list() || self.types.of(ty).is_some() {
            Range::Object(self.resolve_type(Some(ty)))
        } else {
            let known = self.problem.signature.types.iter().map(|ty| ty.name.as_str());
            self.report.unknown::<()>(ty.span, "type", name, known.chain([Word::Number.text()]));
            Range::NUMBER
        }
    }

    /// The types in a list of variables whose names do not matter.
    fn parameter_types(&mut self, nodes: &'a [Node]) -> Vec<TypeId> {
        let mut types = Vec::new();
        for (names, ty) in self.typed_groups(nodes) {
            let ty = self.resolve_type(ty);
            types.extend(names.iter().map(|_| ty));
            for name in names.iter().filter(|name| !matches!(name.kind, Kind::Variable(_))) {
                self.expected::<()>(name, "a variable such as `?x`");
            }
        }
        types
    }

    pub(super) fn declare_fluent(&mut self, node: &Node, range: Range) -> Option<FluentId> {
        let is_predicate = range == Range::Boolean;
        let (head, parameters) = match self.tree.items(node) {
            Some([head, parameters @ ..]) if head.name().is_some() => (head, parameters),
            None if !is_predicate && matches!(node.kind, Kind::Name(_)) => {
                self.warn_of_bare_function(node);
                (node, &[][..])
            }
            _ => return self.expected(node, "a declaration such as `(name ?x - type)`"),
        };
        let (symbol, name) = (head.name()?, self.text(head));
        if head.word().is_some_and(|word| word == Word::And || relation(word).is_some()) {
            return self
                .report
                .error(head.span, format!("`{name}` is built in, and cannot be declared"));
        }
        let parameters = self.parameter_types(parameters);
        let names =
            if is_predicate { &mut self.fluents.predicates } else { &mut self.fluents.functions };
        let Some(known) = names.get(symbol) else {
            names.set(symbol, Some(FluentId(self.fluents.usage.len() as u32)));
            return Some(self.add_fluent(Fluent {
                name: name.into(),
                parameters,
                range,
                span: head.span,
            }));
        };
        let (first, message) =
            (self.problem.signature.fluent(known), format!("`{name}` is declared twice"));
        if first.parameters.len() != parameters.len() || first.range != range {
            return self.report.error(head.span, message + ", in different ways");
        }
        for (position, ty) in parameters.into_iter().enumerate() {
            self.widen(known, Some(position), ty);
        }
        self.report.bend(Bend::Repeated, Some(symbol), || {
            Diagnostic::warning(head.span, message)
                .with_help("read as one that takes the types of both")
        });
        Some(known)
    }

    pub(super) fn warn_of_bare_function(&mut self, node: &Node) {
        let name = self.text(node);
        self.report.bend(Bend::BareFunction, node.name(), || {
            Diagnostic::warning(node.span, format!("the function `{name}` has no brackets"))
                .with_help(format!("read as `({name})`"))
        });
    }

    /// Takes `head` for a numeric function until `check_undeclared` can judge it.
    pub(super) fn assume_function(
        &mut self,
        head: &Node,
        symbol: Symbol,
        arity: usize,
    ) -> FluentId {
        let (name, parameters) = (self.text(head).into(), vec![ROOT; arity]);
        let fluent =
            self.add_fluent(Fluent { name, parameters, range: Range::NUMBER, span: head.span });
        self.fluents.functions.set(symbol, Some(fluent));
        self.fluents.undeclared.push((symbol, fluent));
        fluent
    }

    /// Declares `p` for the goal `(not (p))`, which cannot make a problem unsolvable, unless `p`
    /// looks like a misspelling of another predicate.
    pub(super) fn assume_negated_predicate(&mut self, goal: &Node) -> Option<()> {
        let (Word::Not, [fact]) = self.tree.operation(goal)? else { return None };
        let (head, arguments) = self.tree.items(fact)?.split_first()?;
        let (symbol, name) = (head.name()?, self.text(head));
        if self.fluents.predicates.get(symbol).or(self.fluents.functions.get(symbol)).is_some()
            || symbol.word().is_some()
            || arguments.iter().any(Node::is_list)
            || self.fluents.guesses == MAX_ERRORS
        {
            return None;
        }
        self.fluents.guesses += 1;
        if nearest(name, fluent_names(&self.problem.signature.fluents, true)).is_some() {
            return None;
        }
        let parameters = vec![ROOT; arguments.len()];
        let fluent =
            Fluent { name: name.into(), parameters, range: Range::Boolean, span: head.span };
        let fluent = self.add_fluent(fluent);
        self.fluents.predicates.set(symbol, Some(fluent));
        self.report.bend(Bend::UndeclaredGoal, Some(symbol), || {
            Diagnostic::warning(head.span, format!("the predicate `{name}` is not declared"))
                .with_help("read as a predicate that no action changes")
        });
        Some(())
    }

    /// An undeclared function that nothing gives a value is a misspelling: it could only block
    /// actions. Without an initial state to tell by, so is one that is close to a declared name.
    pub(super) fn check_undeclared(&mut self, has_init: bool) {
        let undeclared = std::mem::take(&mut self.fluents.undeclared);
        let fluents = &self.problem.signature.fluents;
        let declared = &fluents[..undeclared.first().map_or(0, |(_, first)| first.index())];
        for (count, (symbol, fluent)) in undeclared.into_iter().enumerate() {
            let (usage, Fluent { name, span, .. }) =
                (self.fluents.usage[fluent.index()], &fluents[fluent.index()]);
            let is_near =
                || count < MAX_ERRORS && nearest(name, fluent_names(declared, false)).is_some();
            if !usage.initialised && self.fluents.predicates.get(symbol).is_some() {
                self.report.add(Diagnostic::error(
                    *span,
                    format!("`{name}` is a predicate, not a function"),
                ));
            } else if usage.initialised
                || ((!has_init || usage.assigned && usage.read) && !is_near())
            {
                self.report.bend(Bend::Undeclared, Some(symbol), || {
                    Diagnostic::warning(*span, format!("the function `{name}` is not declared"))
                        .with_help("read as a numeric function")
                });
            } else {
                self.report.unknown::<()>(*span, "function", name, fluent_names(declared, false));
            }
        }
    }
}
