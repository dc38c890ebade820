//! The spanned syntax tree of PDDL files.
//!
//! All forms lie in one vector, with the items of a list side by side, so a list is a slice and
//! costs no allocation.

use super::words::{Symbol, Word};
use crate::syntax::{Diagnostic, FileId, Severity, Sources, Span};

/// Neighbouring forms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    start: u32,
    end: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Name(Symbol),
    Variable(Symbol),
    Number(Symbol),
    List(Run),
}

/// A word or a bracketed list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub span: Span,
    pub kind: Kind,
}

/// A keyword and the forms after it, as in `:effect (done)`.
#[derive(Debug)]
pub(crate) struct Field {
    pub key: Symbol,
    /// Of the keyword.
    pub span: Span,
    pub values: Run,
}

/// `(:action name :effect (done))` has the head `:action name` and one more field.
#[derive(Debug)]
pub(crate) struct Section {
    pub head: Field,
    pub fields: Vec<Field>,
}

/// `(define header sections)`.
#[derive(Debug)]
pub(crate) struct Definition {
    pub header: Node,
    pub sections: Vec<Section>,
    /// The closing bracket.
    pub(super) closer: Span,
}

pub(crate) struct Tree<'a> {
    pub definitions: Vec<Definition>,
    /// Every symbol's index is less than this.
    pub symbols: usize,
    sources: &'a Sources,
    nodes: Vec<Node>,
}

impl Node {
    /// The symbol of a name. A number can serve as one.
    pub fn name(&self) -> Option<Symbol> {
        match self.kind {
            Kind::Name(symbol) | Kind::Number(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub fn word(&self) -> Option<Word> {
        match self.kind {
            Kind::Name(symbol) | Kind::Variable(symbol) => symbol.word(),
            _ => None,
        }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.kind, Kind::List(_))
    }
}

impl<'a> Tree<'a> {
    pub(super) fn new(sources: &'a Sources) -> Self {
        Self { definitions: Vec::new(), symbols: 0, sources, nodes: Vec::new() }
    }

    pub fn forms(&self, run: Run) -> &[Node] {
        &self.nodes[run.start as usize..run.end as usize]
    }

    /// The items of a list.
    pub fn items(&self, node: &Node) -> Option<&[Node]> {
        match node.kind {
            Kind::List(run) => Some(self.forms(run)),
            _ => None,
        }
    }

    /// The first item of a list and the others, if the first is a word of PDDL.
    pub fn operation(&self, node: &Node) -> Option<(Word, &[Node])> {
        let (head, operands) = self.items(node)?.split_first()?;
        Some((head.word()?, operands))
    }

    pub fn text(&self, span: Span) -> &'a str {
        &self.sources.text(span.file)[span.start as usize..span.end as usize]
    }
}

/// What the grammar's actions add one file to a tree with.
pub(crate) struct Builder<'b> {
    file: FileId,
    definitions: &'b mut Vec<Definition>,
    nodes: &'b mut Vec<Node>,
    /// The forms of the lists that are still open.
    waiting: Vec<Node>,
    /// Those of the open section, and of the open definition.
    fields: Vec<Field>,
    sections: Vec<Section>,
    /// About the first closing bracket too many, or a section that is in no definition.
    pub(super) remark: Option<Diagnostic>,
}

impl<'b> Builder<'b> {
    pub(super) fn new(tree: &'b mut Tree, file: FileId) -> Self {
        // Few files have more forms than this, so the vector is seldom moved.
        tree.nodes.reserve((tree.sources.text(file).len() / 5).min(1 << 22));
        let Tree { definitions, nodes, .. } = tree;
        let (waiting, fields, sections) = Default::default();
        Self { file, definitions, nodes, waiting, fields, sections, remark: None }
    }

    pub(super) fn span(&self, start: u32, end: u32) -> Span {
        Span { file: self.file, start, end }
    }

    pub(super) fn node(&self, start: u32, kind: Kind, end: u32) -> Node {
        Node { span: self.span(start, end), kind }
    }

    /// Adds a form to the `count` before it, and gives the new count.
    pub(super) fn push(&mut self, node: Node, count: u32) -> u32 {
        self.waiting.push(node);
        count + 1
    }

    /// Moves the last `count` forms into the tree.
    pub(super) fn gather(&mut self, count: u32) -> Run {
        let (start, kept) = (self.nodes.len() as u32, self.waiting.len() - count as usize);
        self.nodes.extend_from_slice(&self.waiting[kept..]);
        self.waiting.truncate(kept);
        Run { start, end: start + count }
    }

    pub(super) fn field(&mut self, field: Field) {
        self.fields.push(field);
    }

    pub(super) fn section(&mut self, head: Field) {
        self.sections.push(Section { head, fields: std::mem::take(&mut self.fields) });
    }

    pub(super) fn define(&mut self, header: Node, end: u32) {
        let (sections, closer) = (std::mem::take(&mut self.sections), self.span(end, end + 1));
        self.definitions.push(Definition { header, sections, closer });
    }

    pub(super) fn spare_bracket(&mut self, start: u32) {
        let span = self.span(start, start + 1);
        self.remark.get_or_insert_with(|| {
            Diagnostic::warning(span, "this bracket closes nothing").with_help("it is ignored")
        });
    }

    /// Adds the last section to the definition that was closed before it.
    pub(super) fn append_section(&mut self) {
        let Some(section) = self.sections.pop() else { return };
        let Some(definition) =
            self.definitions.last_mut().filter(|last| last.closer.file == self.file)
        else {
            let error =
                || Diagnostic::error(section.head.span, "expected `(define` before this section");
            self.remark = self
                .remark
                .take()
                .filter(|remark| remark.severity == Severity::Error)
                .or_else(|| Some(error()));
            return;
        };
        definition.sections.push(section);
        self.remark.get_or_insert_with(|| {
            Diagnostic::warning(definition.closer, "this bracket closes the definition too early")
                .with_help("read with the sections that follow")
        });
    }
}
