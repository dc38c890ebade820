//! From ANML text to its syntax tree.
//!
//! A file is cut into statements, in actions too, and each is parsed alone. So one run reports a
//! mistake in every statement that has one, and still reads each token once.

mod explain;
mod lexer;
pub(crate) mod tree;

use std::iter::Peekable;

pub(crate) use explain::left_out;

use self::explain::{Refused, unclosed};
use self::lexer::{Lexer, Token};
use self::tree::{Action, Item, too_deep};
use super::limits::MAX_NESTING;
use super::{Diagnostic, FileId, Sources, Span};

lalrpop_util::lalrpop_mod!(grammar, "/anml.rs");

/// A reader gives up after this many messages, since the rest are seldom news.
pub(crate) const MAX_MESSAGES: usize = 200;

#[derive(Debug, Default)]
pub(crate) struct Document<'a> {
    pub items: Vec<Item<'a>>,
    /// The names in declarations that could not be parsed. Their uses deserve no second message.
    pub spoilt: Vec<&'a str>,
}

/// Parses the files as one text, leaving out the statements that it reports.
pub(crate) fn parse<'a>(
    sources: &'a Sources,
    files: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Document<'a> {
    let mut document = Document::default();
    for &file in files {
        let text = sources.text(file);
        let lexer = Lexer::new(file, text).peekable();
        Parser { text, lexer, tokens: Vec::new(), document: &mut document, diagnostics }.file();
    }
    document
}

struct Parser<'a, 'o> {
    text: &'a str,
    lexer: Peekable<Lexer<'a>>,
    /// The current statement.
    tokens: Vec<(Token<'a>, Span)>,
    document: &'o mut Document<'a>,
    diagnostics: &'o mut Vec<Diagnostic>,
}

impl<'a> Parser<'a, '_> {
    fn file(&mut self) {
        while let Some((token, span)) = self.next_start() {
            if token == Token::Close('}') {
                self.lexer.next();
                self.diagnostics.push(Diagnostic::error(span, "this `}` closes nothing"));
                continue;
            }
            let mut item = self.statement();
            if let (Token::Action, Some(&(Token::Open('{'), brace))) = (token, self.tokens.last()) {
                let action = match &mut item {
                    Some(Item::Action(action)) => Some(action),
                    _ => None,
                };
                self.action_body(brace, action);
            }
            self.document.items.extend(item);
        }
    }

    /// The first token of the next statement that is not empty.
    fn next_start(&mut self) -> Option<(Token<'a>, Span)> {
        while self.lexer.next_if(|next| next.0 == Token::Semicolon).is_some() {}
        self.lexer.peek().copied().filter(|_| self.diagnostics.len() < MAX_MESSAGES)
    }

    fn action_body(&mut self, brace: Span, action: Option<&mut Action<'a>>) {
        let (mut body, mut annotations, mut declarations) = (Vec::new(), Vec::new(), Vec::new());
        let mut whole = true;
        let closed = loop {
            let span = match self.next_start() {
                None | Some((Token::Action, _)) => break false,
                Some((Token::Close('}'), _)) => break self.lexer.next().is_some(),
                Some((_, span)) => span,
            };
            match self.statement() {
                Some(Item::Statement(node)) => body.push(node),
                Some(Item::Annotation(annotation)) => annotations.push(annotation),
                Some(declaration) => declarations.push((span, declaration)),
                None => whole = false,
            }
        };
        if !closed {
            // What was taken for the body is partly the text after it, so none of it is judged.
            self.diagnostics.push(unclosed('{', brace));
            self.document.items.extend(declarations.into_iter().map(|found| found.1));
            return;
        }
        if let Some(&(span, _)) = declarations.first() {
            let message = "t2p leaves out ANML's declarations inside an action";
            self.diagnostics.push(Diagnostic::unsupported(span, message));
        } else if let Some(action) = action {
            action.annotations.append(&mut annotations);
            (action.body, action.whole) = (body, whole);
        }
    }

    /// Takes tokens up to a `;` outside braces, or up to the `{` of an action. It stops short of a
    /// `}` that is not its own and of a declaration on a new line. Returns the place where the
    /// brackets first nest too deep.
    fn cut(&mut self) -> Option<Span> {
        self.tokens.clear();
        let (mut braces, mut brackets, mut excess) = (0usize, 0usize, None);
        while let Some(&(token, span)) = self.lexer.peek() {
            if let Some(&(_, previous)) = self.tokens.last() {
                let new_line =
                    || self.text[previous.end as usize..span.start as usize].contains('\n');
                let next_declaration = token == Token::Action || braces == 0;
                if (token.declares() && next_declaration && new_line())
                    || (token == Token::Close('}') && braces == 0)
                {
                    break;
                }
            }
            self.tokens.extend(self.lexer.next());
            match token {
                Token::Semicolon if braces == 0 => break,
                Token::Open('{') if self.tokens[0].0 == Token::Action => break,
                Token::Open('{') => braces += 1,
                Token::Close('}') => braces = braces.saturating_sub(1),
                Token::Open(_) => brackets += 1,
                Token::Close(_) => brackets = brackets.saturating_sub(1),
                _ => {}
            }
            if braces + brackets > MAX_NESTING {
                excess.get_or_insert(span);
            }
        }
        excess
    }

    /// `function`, `variable` and `predicate` declare fluents, and are ordinary names elsewhere.
    fn spell_as_fluent(&mut self) {
        if let [
            (Token::Name(word @ ("function" | "variable" | "predicate")), span),
            (Token::Name(_), _),
            ..,
        ] = self.tokens[..]
        {
            self.tokens[0].0 = Token::Fluent { constant: false };
            if word == "predicate" {
                self.tokens.insert(1, (Token::Name("boolean"), span));
            }
        }
    }

    fn statement(&mut self) -> Option<Item<'a>> {
        let excess = self.cut();
        self.spell_as_fluent();
        let parsed = match excess {
            Some(span) => Err(too_deep(span)),
            None => grammar::ItemParser::new()
                .parse(self.tokens.iter().map(|&(token, span)| Ok((span, token, span))))
                .map_err(|error| Refused { text: self.text, tokens: &self.tokens }.explain(error)),
        };
        parsed.map_err(|diagnostic| self.refuse(diagnostic)).ok()
    }

    fn refuse(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
        let misspelt = matches!(self.tokens[..], [(Token::Name(_), _), (Token::Name(_), _), ..]);
        if misspelt || self.tokens.iter().any(|token| token.0.declares()) {
            self.document.spoilt.extend(self.tokens.iter().filter_map(|token| match token.0 {
                Token::Name(name) => Some(name),
                _ => None,
            }));
        }
    }
}
