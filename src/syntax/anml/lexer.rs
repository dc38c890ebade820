//! Cuts ANML text into tokens. It never fails: what it cannot read is a `Token::Stray`, which no
//! rule of the grammar takes.

use super::tree::{Assignment, Comparison, Connective, Quantifier};
use crate::syntax::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Name(&'a str),
    Number(&'a str),
    /// A string, without its quotes.
    Text(&'a str),
    Truth(bool),
    Quantifier(Quantifier),
    Connective(Connective),
    Comparison(Comparison),
    Sign {
        minus: bool,
    },
    Assignment(Assignment),
    Fluent {
        constant: bool,
    },
    Type,
    Instance,
    Action,
    Goal,
    When,
    All,
    Not,
    Implies,
    Iff,
    Becomes,
    In,
    Annotation,
    Less,
    Star,
    Slash,
    Comma,
    Semicolon,
    Open(char),
    Close(char),
    Stray,
}

impl Token<'_> {
    pub(super) fn declares(self) -> bool {
        matches!(self, Self::Type | Self::Instance | Self::Fluent { .. } | Self::Action)
    }
}

pub(super) struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        Self { file, text, offset: 0 }
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = (Token<'a>, Span);

    fn next(&mut self) -> Option<Self::Item> {
        let rest = skip_blanks(&self.text[self.offset..]);
        let start = self.text.len() - rest.len();
        let (token, length) = token(rest)?;
        self.offset = start + length;
        Some((token, Span { file: self.file, start: start as u32, end: self.offset as u32 }))
    }
}

/// Skips white space and comments, but not a comment that is never closed.
fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_ascii_start();
        if text.starts_with("//") {
            text = text.split_once('\n').map_or("", |parts| parts.1);
        } else if let Some((_, after)) = text.strip_prefix("/*").and_then(|t| t.split_once("*/")) {
            text = after;
        } else {
            return text;
        }
    }
}

/// Some systems save an accented letter as the plain letter and a combining mark.
fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || ('\u{300}'..='\u{36f}').contains(&c)
}

fn name_length(text: &str) -> usize {
    text.find(|c| !is_name_part(c)).unwrap_or(text.len())
}

/// Takes in any letters that follow, so that `3x` is reported as one bad number.
fn number_length(text: &str) -> usize {
    let mut previous = ' ';
    let ends = |c: char| {
        let signs_exponent = matches!((previous, c), ('e' | 'E', '+' | '-'));
        previous = c;
        !(is_name_part(c) || c == '.' || signs_exponent)
    };
    text.find(ends).unwrap_or(text.len())
}

/// The first token and its length.
fn token(text: &str) -> Option<(Token<'_>, usize)> {
    let mut chars = text.chars();
    let (first, second) = (chars.next()?, chars.next().unwrap_or(' '));
    Some(match (first, second) {
        ('0'..='9', _) | ('.', '0'..='9') => {
            let length = number_length(text);
            (Token::Number(&text[..length]), length)
        }
        _ if first.is_alphabetic() || first == '_' => {
            let length = name_length(text);
            (word(&text[..length]), length)
        }
        ('"', _) => match text[1..].find(['"', '\n']).filter(|&n| text[1 + n..].starts_with('"')) {
            Some(length) => (Token::Text(&text[1..=length]), length + 2),
            None => (Token::Stray, 1),
        },
        ('/', '*') => (Token::Stray, text.len()),
        (':', '=') => (Token::Becomes, 2),
        (':', ':') => (Token::Annotation, 2),
        (':' | '#', _) => operator(text),
        ('<', '=') => (Token::Comparison(Comparison::AtMost), 2),
        ('>', '=') => (Token::Comparison(Comparison::AtLeast), 2),
        ('=', '=') => (Token::Comparison(Comparison::Equal), 2),
        ('!', '=') => (Token::Comparison(Comparison::Unequal), 2),
        ('>', _) => (Token::Comparison(Comparison::Greater), 1),
        ('<', _) => (Token::Less, 1),
        ('+' | '-', _) => (Token::Sign { minus: first == '-' }, 1),
        ('*', _) => (Token::Star, 1),
        ('/', _) => (Token::Slash, 1),
        (',', _) => (Token::Comma, 1),
        (';', _) => (Token::Semicolon, 1),
        ('(' | '[' | '{', _) => (Token::Open(first), 1),
        (')' | ']' | '}', _) => (Token::Close(first), 1),
        _ => (Token::Stray, first.len_utf8()),
    })
}

/// A token that starts with `:` or `#`.
fn operator(text: &str) -> (Token<'_>, usize) {
    let symbolic = [":+=", ":-=", ":->"].iter().any(|symbol| text.starts_with(symbol));
    let length = if symbolic { 3 } else { 1 + name_length(&text[1..]) };
    let token = match &text[..length] {
        ":+=" | ":increase" => Token::Assignment(Assignment::Increase),
        ":-=" | ":decrease" => Token::Assignment(Assignment::Decrease),
        ":in" => Token::In,
        _ => Token::Stray,
    };
    (token, length)
}

fn word(text: &str) -> Token<'_> {
    match text {
        "true" => Token::Truth(true),
        "false" => Token::Truth(false),
        "forall" => Token::Quantifier(Quantifier::Forall),
        "exists" => Token::Quantifier(Quantifier::Exists),
        "and" => Token::Connective(Connective::And),
        "or" => Token::Connective(Connective::Or),
        "xor" => Token::Connective(Connective::Xor),
        "fluent" => Token::Fluent { constant: false },
        "constant" => Token::Fluent { constant: true },
        "type" => Token::Type,
        "instance" => Token::Instance,
        "action" => Token::Action,
        "goal" => Token::Goal,
        "when" => Token::When,
        "all" => Token::All,
        "not" => Token::Not,
        "implies" => Token::Implies,
        "iff" => Token::Iff,
        _ => Token::Name(text),
    }
}
