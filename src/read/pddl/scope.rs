//! The variables that are in force at a point of the text.

use super::reader::{Names, Reader};
use crate::model::{TypeId, VarId, Variable};
use crate::syntax::pddl::{Kind, Node, Symbol, Tree};

type Binding = (VarId, TypeId);

/// What an expression may read besides fluents.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Plain,
    /// `?duration` has a value.
    Durative,
    /// `total-time` has a value.
    Metric,
    /// Under a modal operator.
    Rule,
}

pub(super) struct Scope {
    bindings: Names<Binding>,
    /// The variables in force, oldest first, each with its spelling and the binding it hides.
    stack: Vec<(Symbol, Variable, Option<Binding>)>,
    /// The id of the next variable.
    pub next: u32,
    pub place: Place,
    /// The name of the action, event or process that is being read.
    pub schema: String,
    /// How many parameters it has.
    pub parameters: usize,
    /// Whether this is inside a preference of that action.
    pub is_preferred: bool,
}

impl Scope {
    pub fn new(tree: &Tree) -> Self {
        Self {
            bindings: Names::new(tree),
            stack: Vec::new(),
            next: 0,
            place: Place::Plain,
            schema: String::new(),
            parameters: 0,
            is_preferred: false,
        }
    }

    pub fn get(&self, symbol: Symbol) -> Option<Binding> {
        self.bindings.get(symbol)
    }

    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.stack.iter().map(|(_, variable, _)| variable)
    }
}

impl<'a> Reader<'a> {
    /// Reads a typed list of variables, and calls `body` with them in force.
    pub(super) fn with_variables<T>(
        &mut self,
        nodes: &'a [Node],
        body: impl FnOnce(&mut Self) -> T,
    ) -> (Vec<Variable>, T) {
        let (depth, first) = (self.scope.stack.len(), self.scope.next);
        for (names, ty) in self.typed_groups(nodes) {
            let ty = self.resolve_type(ty);
            for node in names {
                self.bind(node, ty, first);
            }
        }
        let result = body(self);
        let Scope { bindings, stack, next, .. } = &mut self.scope;
        for &(symbol, _, hidden) in stack[depth..].iter().rev() {
            bindings.set(symbol, hidden);
        }
        *next = first;
        (stack.drain(depth..).map(|(_, variable, _)| variable).collect(), result)
    }

    fn bind(&mut self, node: &Node, ty: TypeId, first_of_list: u32) -> Option<()> {
        let Kind::Variable(symbol) = node.kind else {
            return self.expected(node, "a variable such as `?x`");
        };
        let (id, name) = (VarId(self.scope.next), self.text(node));
        let hidden = self.scope.bindings.set(symbol, Some((id, ty)));
        self.scope.next += 1;
        let variable = Variable { name: name[1..].trim_start().into(), id, ty };
        self.scope.stack.push((symbol, variable, hidden));
        if hidden.is_some_and(|(other, _)| other.0 >= first_of_list) {
            return self.report.error(node.span, format!("`{name}` is declared twice in one list"));
        }
        Some(())
    }

    /// Reads the operands of `(forall (variables) body)` or the like.
    pub(super) fn quantified<T>(
        &mut self,
        [variables, body]: &'a [Node; 2],
        read: impl FnOnce(&mut Self, &'a Node) -> Option<T>,
    ) -> Option<(Vec<Variable>, T)> {
        let variables = self.list(variables, "variables in brackets")?;
        let (variables, body) = self.with_variables(variables, |reader| read(reader, body));
        Some((variables, body?))
    }
}
