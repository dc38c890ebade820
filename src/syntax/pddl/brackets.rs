//! Explains why the parser stopped, which is nearly always a bracket too few or too many.
//!
//! Counting alone blames the outermost bracket. This looks again at the text before the stop, for
//! the first list that holds more than its operator takes or than its indentation suggests.

use super::lexer::{Lexer, Token};
use super::words::{Word, Words};
use crate::syntax::{Diagnostic, FileId, Span, excerpt};

/// A list that is open.
struct Frame {
    /// From the bracket to the end of the first item, if that is a word.
    span: Span,
    head: Option<Token>,
    /// How many items follow the head.
    operands: usize,
    /// The last of them, if it is a list.
    last_list: Option<Span>,
    timed: bool,
    /// The bracket's column, if nothing stands before it on its line.
    indent: Option<usize>,
}

/// What a list can hold after its head.
enum Shape {
    /// Names and variables.
    Flat,
    /// From the first count of operands to the second.
    Operands(usize, usize),
}

impl Frame {
    fn shape(&self) -> Shape {
        use Word::*;
        let any = Shape::Operands(0, usize::MAX);
        match self.head {
            Some(Token::Variable(_)) => Shape::Flat,
            Some(Token::Name(symbol)) => match symbol.word() {
                Some(And | Or) => any,
                Some(Plus | Times) => Shape::Operands(2, usize::MAX),
                Some(Minus | Preference) => Shape::Operands(1, 2),
                Some(At | Over) if self.timed => Shape::Operands(2, 2),
                Some(Not | Abs | Sqrt | Sin | Cos | Tan) => Shape::Operands(1, 1),
                Some(Imply | Exists | Forall | When | Divide | Caret)
                | Some(Assign | Increase | Decrease | ScaleUp | ScaleDown)
                | Some(Less | AtMost | Equal | AtLeast | Greater) => Shape::Operands(2, 2),
                Some(Always | Sometime | AtMostOnce) => Shape::Operands(1, 1),
                Some(Within | SometimeAfter | SometimeBefore | HoldAfter) => Shape::Operands(2, 2),
                Some(AlwaysWithin | HoldDuring) => Shape::Operands(3, 3),
                Some(Min | Max | Pow | Atan2 | Exp | Log | Ln | Asin | Acos | Atan) => any,
                _ => Shape::Flat,
            },
            _ => any,
        }
    }

    fn is_empty(&self) -> bool {
        self.head.is_none() && self.operands == 0
    }
}

#[derive(Default)]
struct Scan {
    open: Vec<Frame>,
    /// The first list since the last keyword that has taken an item not meant for it.
    overfull: Option<Span>,
    /// The first list since the last keyword with an item that is not indented within it.
    outdented: Option<Span>,
    /// The last bracket that closed a definition, and the last that closed a list directly in one.
    closers: [Option<Span>; 2],
}

impl Scan {
    fn before(stop: Span, text: &str) -> Self {
        let (mut scan, mut words) = (Self::default(), Words::new());
        let (mut last_end, mut after_dash) = (0, false);
        let tokens = Lexer::new(stop.file, &text[..stop.start as usize], &mut words);
        for (start, token, end) in tokens.map_while(Result::ok) {
            let gap = &text[last_end as usize..start as usize];
            let indent = gap.rsplit_once('\n').map(|(_, spaces)| width(spaces));
            let span = Span { file: stop.file, start, end };
            match token {
                Token::Open => scan.open(span, indent, after_dash),
                Token::Close => scan.close(span),
                word => scan.word(word, span),
            }
            (last_end, after_dash) = (end, token == Token::Name(Word::Minus.symbol()));
        }
        scan
    }

    /// Adds an item to the innermost list. `is_name` tells whether a flat list could hold it.
    fn operand(&mut self, is_name: bool) {
        let Some(frame) = self.open.last_mut() else { return };
        frame.operands += 1;
        frame.last_list = None;
        let fits = match frame.shape() {
            Shape::Flat => is_name,
            Shape::Operands(_, most) => frame.operands <= most,
        };
        if !fits {
            self.overfull.get_or_insert(frame.span);
        }
    }

    fn open(&mut self, span: Span, indent: Option<usize>, is_type: bool) {
        self.operand(is_type);
        if let [_, _, .., parent] = &self.open[..]
            && parent.operands > 1
            && indent.is_some()
            && indent <= parent.indent
        {
            self.outdented.get_or_insert(parent.span);
        }
        self.open.push(Frame {
            span,
            head: None,
            operands: 0,
            last_list: None,
            timed: false,
            indent,
        });
    }

    fn close(&mut self, span: Span) {
        let Some(closed) = self.open.pop() else { return };
        if matches!(closed.shape(), Shape::Operands(least, _) if closed.operands < least) {
            self.overfull = self.overfull.or(closed.last_list);
        }
        if let Some(parent) = self.open.last_mut() {
            parent.last_list = Some(closed.span);
        }
        if let Some(closer) = self.closers.get_mut(self.open.len()) {
            *closer = Some(span);
        }
    }

    fn word(&mut self, token: Token, span: Span) {
        let Some(frame) = self.open.last_mut() else { return };
        if frame.is_empty() {
            (frame.head, frame.span.end) = (Some(token), span.end);
        } else {
            frame.timed |= frame.operands == 0
                && match token {
                    Token::Name(name) => {
                        matches!(name.word(), Some(Word::Start | Word::End | Word::All))
                    }
                    _ => matches!(token, Token::Number(_)),
                };
            self.operand(!matches!(token, Token::Number(_)));
        }
        if let Token::Keyword(_) = token {
            (self.overfull, self.outdented) = (None, None);
        }
    }

    /// The bracket that most likely lacks its partner.
    fn unclosed(&self, text: &str) -> Option<Diagnostic> {
        let span = self.overfull.or(self.outdented).or(self.open.last().map(|frame| frame.span))?;
        let shown = excerpt(&text[span.start as usize..span.end as usize]);
        Some(Diagnostic::error(span, format!("unclosed bracket: `{shown}` seems to lack its `)`")))
    }
}

fn width(spaces: &str) -> usize {
    spaces.bytes().fold(0, |column, byte| column + if byte == b'\t' { 8 - column % 8 } else { 1 })
}

fn line_of(span: Span, text: &str) -> usize {
    text[..span.start as usize].matches('\n').count() + 1
}

/// The file ended inside a definition.
pub(super) fn early_end(file: FileId, text: &str) -> Diagnostic {
    let end = Span { file, start: text.len() as u32, end: text.len() as u32 };
    let mut scan = Scan::before(end, text);
    if scan.open.len() > 2 {
        // So many brackets are not forgotten, and the place where the text stops says more.
        (scan.overfull, scan.outdented) = (None, None);
    }
    let help = format!("the file ends with {} still open, so it may be cut off", scan.open.len());
    scan.unclosed(text)
        .unwrap_or_else(|| Diagnostic::error(end, "the file ends early"))
        .with_help(help)
}

/// The grammar has no place for `token`, which stands at `span`.
pub(super) fn unexpected(token: Token, span: Span, text: &str) -> Diagnostic {
    let mut scan = Scan::before(span, text);
    let shown = excerpt(&text[span.start as usize..span.end as usize]);
    let line = line_of(span, text);
    let is_keyword = matches!(token, Token::Keyword(_));
    let fields = [Word::Precondition, Word::Condition, Word::Effect, Word::Duration];
    let is_field = fields.iter().any(|field| token == Token::Keyword(field.symbol()));
    let heads_list = !is_field && scan.open.last().is_some_and(Frame::is_empty);
    // How many lists are open around the form that does not fit.
    let depth = scan.open.len() - usize::from(heads_list && token != Token::Close);
    let misplaced = match token {
        Token::Keyword(key) if heads_list => depth > 0 && key.word().is_some(),
        Token::Keyword(_) => depth > 2,
        Token::Define => heads_list && depth > 0,
        _ => false,
    };
    let in_header = scan.open.len() <= 2 && scan.closers[1] < scan.open.first().map(|f| f.span);
    let early = |closer: Span| {
        Diagnostic::error(closer, format!("this bracket leaves `{shown}` outside its section"))
            .with_help(format!("`{shown}` is on line {line}; look for a `)` too many before it"))
    };
    let expected =
        |what: &str| Diagnostic::error(span, format!("expected {what}, found `{shown}`"));
    match (depth, scan.closers) {
        _ if [":private", ":agent"].iter().any(|word| shown.eq_ignore_ascii_case(word)) => {
            Diagnostic::unsupported(span, format!("t2p leaves out multi-agent PDDL (`{shown}`)"))
        }
        (0, [Some(closer), _]) if is_keyword => early(closer),
        (0, _) => expected("`(define`"),
        (1, _) if in_header => expected("`(domain NAME)` or `(problem NAME)`"),
        _ if misplaced => {
            scan.open.truncate(depth);
            let help = format!("a bracket is still open at `{shown}` on line {line}");
            scan.unclosed(text).unwrap_or_else(|| expected("a name")).with_help(help)
        }
        (1, [_, Some(closer)]) if is_keyword => early(closer),
        (1, [_, Some(closer)]) => expected("a section such as `(:action` or `(:init`").with_help(
            format!("the section before it is closed on line {}", line_of(closer, text)),
        ),
        _ if token == Token::Close => expected("a keyword such as `:action` or `:init`"),
        _ => Diagnostic::error(span, format!("`{shown}` cannot stand here")),
    }
}
