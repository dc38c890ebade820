//! Terms and atoms, with the check of their types.
//!
//! Every argument of an atom lies in its fluent's parameter type: where a variable is wider than
//! the declaration, the declaration is widened.

use super::fluents::fluent_names;
use super::hierarchy::Fit;
use super::reader::{Reader, counted};
use super::report::Bend;
use super::rules::MODAL;
use super::scope::Place;
use crate::model::{Atom, Fluent, FluentId, ObjectId, ROOT, Range, Term, TypeId};
use crate::syntax::pddl::{Kind, Node, Word};
use crate::syntax::{Diagnostic, Span, excerpt, parse_number};

impl<'a> Reader<'a> {
    /// The type of an object fluent's value.
    pub(super) fn object_range(&self, fluent: FluentId) -> Option<TypeId> {
        match self.problem.signature.fluent(fluent).range {
            Range::Object(ty) => Some(ty),
            _ => None,
        }
    }

    /// The name and arguments of `(f a b)`, or of a bare `f`.
    pub(super) fn application<'n>(&self, node: &'n Node) -> Option<(&'n Node, &'n [Node])>
    where
        'a: 'n,
    {
        self.tree.items(node).unwrap_or(std::slice::from_ref(node)).split_first()
    }

    /// Whether the node stands for an object and not for a number.
    pub(super) fn is_term(&self, node: &Node) -> bool {
        let function = self.application(node).and_then(|(head, _)| self.fluents.functions.of(head));
        match (node.kind, function) {
            (Kind::Variable(name), _) => {
                name != Word::DurationVariable.symbol() || self.scope.get(name).is_some()
            }
            (_, Some(function)) => self.object_range(function).is_some(),
            (Kind::Name(name), _) => self.objects.get(name).is_some(),
            _ => false,
        }
    }

    pub(super) fn object(&mut self, node: &Node) -> Option<ObjectId> {
        let symbol = self.name(node, "an object")?;
        let Some(object) = self.objects.get(symbol) else {
            let known = self.problem.signature.objects.iter().map(|object| object.name.as_str());
            return self.report.unknown(node.span, "object", self.tree.text(node.span), known);
        };
        if object.index() >= self.first_foreign_object {
            let name = self.text(node);
            self.report.bend(Bend::ObjectAsConstant, Some(symbol), || {
                Diagnostic::warning(
                    node.span,
                    format!("`{name}` is not among the domain's constants"),
                )
                .with_help("read as the problem's object of that name")
            });
        }
        Some(object)
    }

    /// A term, and a type that holds its values.
    pub(super) fn term(&mut self, node: &Node) -> Option<(Term, TypeId)> {
        match node.kind {
            Kind::Variable(symbol) => match self.scope.get(symbol) {
                Some((id, ty)) => Some((Term::Var(id), ty)),
                None => self.unknown_variable(node),
            },
            Kind::Name(name) | Kind::Number(name)
                if self.objects.get(name).is_some() || !self.is_term(node) =>
            {
                Some((Term::Object(self.object(node)?), ROOT))
            }
            _ if self.is_term(node) => {
                let atom = self.function_value(node)?;
                let ty = self.object_range(atom.fluent)?;
                Some((Term::Fluent(Box::new(atom)), ty))
            }
            _ => self.expected(node, "an object or a variable"),
        }
    }

    pub(super) fn unknown_variable<T>(&mut self, node: &Node) -> Option<T> {
        let known: Vec<_> = match self.report.is_full() {
            true => Vec::new(),
            false => self.scope.variables().map(|variable| format!("?{}", variable.name)).collect(),
        };
        self.report.unknown(
            node.span,
            "variable",
            self.text(node),
            known.iter().map(String::as_str),
        )
    }

    /// A term that `fluent` takes as its argument at `position`, or else as its value.
    pub(super) fn term_for(
        &mut self,
        node: &Node,
        fluent: FluentId,
        position: Option<usize>,
    ) -> Option<Term> {
        let (term, given) = self.term(node)?;
        let wanted = *self.slot(fluent, position)?;
        let fit = match term {
            Term::Object(object) if self.has_type(object, wanted) => Fit::All,
            Term::Object(_) => Fit::None,
            _ => self.fit(given, wanted),
        };
        if fit == Fit::All {
            return Some(term);
        }
        let message = self.mismatch(self.text(node), fluent, wanted);
        let has = format!("its type is `{}`", self.type_name(given));
        match (fit, &term) {
            (_, Term::Object(_)) => self.report.error(node.span, message),
            (Fit::None, _) => {
                self.report.refuse(Diagnostic::error(node.span, message).with_help(has))
            }
            _ => {
                self.report.bend(Bend::WiderType(fluent), None, || {
                    Diagnostic::warning(node.span, message)
                        .with_help(format!("{has}; read as if the declaration allowed that too"))
                });
                self.widen(fluent, position, given);
                Some(term)
            }
        }
    }

    /// Lets `fluent` take values of type `ty` too, as an argument or else as its value.
    pub(super) fn widen(
        &mut self,
        fluent: FluentId,
        position: Option<usize>,
        ty: TypeId,
    ) -> Option<()> {
        let declared = *self.slot(fluent, position)?;
        *self.slot(fluent, position)? = self.union(vec![ty, declared]);
        Some(())
    }

    fn slot(&mut self, fluent: FluentId, position: Option<usize>) -> Option<&mut TypeId> {
        let fluent = &mut self.problem.signature.fluents[fluent.index()];
        match (position, &mut fluent.range) {
            (Some(position), _) => fluent.parameters.get_mut(position),
            (None, Range::Object(ty)) => Some(ty),
            (None, _) => None,
        }
    }

    pub(super) fn mismatch(&self, term: &str, fluent: FluentId, wanted: TypeId) -> String {
        let (shown, wanted) = (excerpt(term), self.type_name(wanted));
        let fluent = &self.problem.signature.fluent(fluent).name;
        format!("`{shown}` is not of the type `{wanted}` that `{fluent}` takes here")
    }

    pub(super) fn wrong_arity(&self, fluent: FluentId, given: usize) -> Option<String> {
        let Fluent { name, parameters, .. } = self.problem.signature.fluent(fluent);
        let takes = parameters.len();
        (takes != given)
            .then(|| format!("`{name}` takes {}, not {given}", counted(takes, "argument")))
    }

    pub(super) fn check_arity(&mut self, span: Span, fluent: FluentId, given: usize) -> Option<()> {
        self.wrong_arity(fluent, given).map_or(Some(()), |message| self.report.error(span, message))
    }

    fn atom(&mut self, span: Span, fluent: FluentId, nodes: &[Node]) -> Option<Atom> {
        self.check_arity(span, fluent, nodes.len())?;
        let mut positions = 0..;
        let arguments =
            self.each(nodes, |reader, node| reader.term_for(node, fluent, positions.next()))?;
        Some(Atom { fluent, arguments, span })
    }

    /// The operator of a form and its operands, unless it is an atom of a predicate that the
    /// domain has named like an operator, as most do with `at`.
    pub(super) fn connective(&self, node: &Node) -> Option<(Word, &'a [Node])> {
        let (word, operands) = self.tree.operation(node)?;
        let is_atom = self.fluents.predicates.get(word.symbol()).is_some()
            && operands.iter().all(|operand| !operand.is_list() || self.is_term(operand));
        (!is_atom).then_some((word, operands))
    }

    pub(super) fn predicate_atom(&mut self, node: &Node) -> Option<Atom> {
        let (head, arguments) = match self.tree.items(node) {
            Some([head, arguments @ ..]) if head.name().is_some() => (head, arguments),
            _ => return self.expected(node, "a fact such as `(name ?x)`"),
        };
        if let Some(predicate) = self.fluents.predicates.of(head) {
            return self.atom(node.span, predicate, arguments);
        }
        let name = self.text(head);
        match name.to_lowercase().as_str() {
            "preference" => self.misplaced_preference(head.span),
            _ if head.word().is_some_and(|word| MODAL.contains(&word)) => {
                self.misplaced_modality(head)
            }
            "oneof" | "probabilistic" | "unknown" => {
                self.unsupported(head.span, &format!("uncertain facts and effects (`{name}`)"))
            }
            _ if self.fluents.functions.of(head).is_some() => {
                self.report.error(head.span, format!("`{name}` is a function, not a predicate"))
            }
            _ => {
                let operators =
                    [Word::And, Word::Not, Word::Imply, Word::Exists, Word::Forall, Word::When]
                        .into_iter()
                        .chain([Word::Assign, Word::Increase, Word::Decrease])
                        .filter(|_| arguments.iter().any(Node::is_list))
                        .map(|word| -> &str { word.text() });
                let known = fluent_names(&self.problem.signature.fluents, true).chain(operators);
                self.report.unknown(head.span, "predicate", name, known)
            }
        }
    }

    /// A function with its arguments, as the target of an effect.
    pub(super) fn function_atom(&mut self, node: &Node) -> Option<Atom> {
        let Some((head @ &Node { kind: Kind::Name(symbol), .. }, arguments)) =
            self.application(node)
        else {
            return self.expected(node, "a function such as `(name ?x)`");
        };
        let name = self.text(head);
        let function = match self.fluents.functions.get(symbol) {
            Some(function) => function,
            None if !node.is_list() && self.objects.get(symbol).is_some() => {
                return self
                    .report
                    .error(head.span, format!("`{name}` is an object, not a function"));
            }
            None if !node.is_list() && !name.starts_with(char::is_alphabetic) => {
                return self.report.refuse(parse_number(name, head.span).err()?);
            }
            None if arguments.iter().any(|argument| !self.could_be_term(argument)) => {
                let known = fluent_names(&self.problem.signature.fluents, false);
                return self.report.unknown(head.span, "function", name, known);
            }
            None => self.assume_function(head, symbol, arguments.len()),
        };
        if !node.is_list() {
            self.warn_of_bare_function(node);
        }
        self.atom(node.span, function, arguments)
    }

    fn could_be_term(&self, node: &Node) -> bool {
        matches!(node.kind, Kind::Name(_)) || self.is_term(node)
    }

    /// A function with its arguments, where its value is read.
    pub(super) fn function_value(&mut self, node: &Node) -> Option<Atom> {
        let atom = self.function_atom(node)?;
        if self.scope.place != Place::Metric {
            self.usage(atom.fluent).read = true;
        }
        Some(atom)
    }
}
