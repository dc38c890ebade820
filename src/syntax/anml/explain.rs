//! Says why a statement could not be parsed.

use lalrpop_util::ParseError;

use super::lexer::Token;
use super::tree::join;
use crate::syntax::{Diagnostic, Span, excerpt, is_typographic_dash, nearest, parse_number};

const KEYWORDS: [&str; 6] = ["type", "instance", "fluent", "constant", "action", "goal"];

/// The refusal of the part of ANML that a word or symbol belongs to, if t2p leaves that part out.
pub(crate) fn left_out(word: &str, span: Span) -> Option<Diagnostic> {
    let feature = match word {
        ":decomposition" | ":dependent" | "motivated" | "subtasks" | "ordered" | "unordered" => {
            "hierarchical tasks"
        }
        "contains" => "conditions that hold somewhere inside an interval",
        ":->" => "transitions",
        ":consume" | ":consumes" | ":produce" | ":produces" | ":use" | ":uses" | ":lend"
        | ":lends" => "resource statements",
        "with" => "types with attributes",
        "set" | "subset" | "union" | "intersect" | "intersection" | "powerset" => "sets",
        "process" | "#t" => "processes and continuous change",
        "fact" => "`fact` blocks",
        "symbol" | "vector" | "enum" => "enumerations and vectors",
        "string" => "strings",
        _ => return None,
    };
    Some(Diagnostic::unsupported(span, format!("t2p leaves out ANML's {feature} (`{word}`)")))
}

/// A statement that the grammar refused.
pub(super) struct Refused<'t, 'a> {
    pub text: &'a str,
    pub tokens: &'t [(Token<'a>, Span)],
}

impl<'a> Refused<'_, 'a> {
    pub fn explain(&self, error: ParseError<Span, Token<'a>, Diagnostic>) -> Diagnostic {
        let (at, expected) = match error {
            ParseError::User { error } => return error,
            ParseError::UnrecognizedToken { token, expected } => (token.0, expected),
            ParseError::ExtraToken { token: (at, ..) }
            | ParseError::InvalidToken { location: at } => (at, Vec::new()),
            ParseError::UnrecognizedEof { location, .. } => {
                return self.unclosed(self.tokens.len()).unwrap_or_else(|| {
                    Diagnostic::error(location, "this statement is cut off, or lacks its `;`")
                });
            }
        };
        let index = self.tokens.partition_point(|token| token.1.start < at.start);
        self.left_out(index)
            .or_else(|| self.stray(index))
            .or_else(|| self.decimal_comma(index))
            .unwrap_or_else(|| self.unexpected(index, &expected))
    }

    fn spelling(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// Such a word reads as a name, so the grammar stops at it or at the token after it. Such a
    /// symbol counts anywhere in the statement.
    fn left_out(&self, index: usize) -> Option<Diagnostic> {
        let near = &self.tokens[index.saturating_sub(1)..=index];
        let symbols = self.tokens.iter().filter(|token| token.0 == Token::Stray);
        near.iter().chain(symbols).find_map(|&(_, span)| left_out(self.spelling(span), span))
    }

    fn stray(&self, index: usize) -> Option<Diagnostic> {
        let (Token::Stray, span) = self.tokens[index] else { return None };
        let error = |message: &str| Diagnostic::error(span, message);
        Some(match self.spelling(span) {
            "\"" => error("this string is not closed on its line"),
            "=" => error("`=` is not an operator").with_help("`==` compares, and `:=` assigns"),
            "&" | "|" | "!" => error("logic is written with `and`, `or` and `not`"),
            "." => Diagnostic::unsupported(span, "t2p leaves out ANML's attributes (`a.b`)"),
            text if text.starts_with("/*") => error("this comment is never closed"),
            text if text.starts_with(is_typographic_dash) => {
                error("this is a typographic dash").with_help("write a plain hyphen, `-`")
            }
            text => error(&format!("`{}` has no meaning in ANML", excerpt(text)))
                .suggesting(nearest(text, [":increase", ":decrease"])),
        })
    }

    fn decimal_comma(&self, index: usize) -> Option<Diagnostic> {
        match *self.tokens.get(index.checked_sub(1)?..index + 2)? {
            [(Token::Number(_), left), (Token::Comma, _), (Token::Number(_), right)]
                if left.end + 1 == right.start =>
            {
                let span = join(left, right);
                parse_number(self.spelling(span), span).err()
            }
            _ => None,
        }
    }

    /// The innermost bracket that is open before the token at `index`.
    fn unclosed(&self, index: usize) -> Option<Diagnostic> {
        let mut open = Vec::new();
        for &(token, span) in &self.tokens[..index] {
            match token {
                Token::Open(bracket) => open.push((bracket, span)),
                Token::Close(_) => drop(open.pop()),
                _ => {}
            }
        }
        open.pop().map(|(bracket, span)| unclosed(bracket, span))
    }

    fn unexpected(&self, index: usize, expected: &[String]) -> Diagnostic {
        let expects = |terminal: &str| expected.iter().any(|e| e.trim_matches('"') == terminal);
        let (token, span) = self.tokens[index];
        let previous = self.tokens[index.saturating_sub(1)].1;
        if token == Token::Semicolon
            && (expects(")") || expects("]"))
            && let Some(unclosed) = self.unclosed(index)
        {
            return unclosed;
        }
        let gap = self.text.get(previous.end as usize..span.start as usize);
        if expects(";") && gap.is_some_and(|gap| gap.contains('\n')) {
            return Diagnostic::error(previous, "a `;` is missing after this");
        }
        let wanted = if expects("number") {
            "an expression".to_owned()
        } else if expects("name") {
            "a name".to_owned()
        } else {
            let marks = [";", ",", ")", "]", "{", "}", "(", "["].into_iter().filter(|m| expects(m));
            let mut options: Vec<_> = marks.map(|mark| format!("`{mark}`")).collect();
            options.extend(expects("sign").then(|| "an operator".to_owned()));
            options.extend(expects("string").then(|| "a string".to_owned()));
            options.join(" or ")
        };
        let found = excerpt(self.spelling(span));
        let keyword = match self.tokens[0].0 {
            Token::Name(first) if index == 1 => nearest(first, KEYWORDS),
            _ => None,
        };
        match keyword {
            Some(_) => {
                let first = self.tokens[0].1;
                let word = excerpt(self.spelling(first));
                Diagnostic::error(first, format!("`{word}` does not start a declaration"))
                    .suggesting(keyword)
            }
            None => Diagnostic::error(span, format!("expected {wanted}, found `{found}`")),
        }
    }
}

pub(super) fn unclosed(bracket: char, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this `{bracket}` is never closed"))
}
