//! Splits decoded text into brackets and words, and holds it to the limit on nesting.

use std::ops::Range;

use super::words::{Symbol, Words};
use crate::syntax::limits::MAX_NESTING;
use crate::syntax::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Open,
    Close,
    Define,
    InPackage,
    Keyword(Symbol),
    Name(Symbol),
    Variable(Symbol),
    Number(Symbol),
}

/// Where the bracket stands that opens one level too many.
#[derive(Debug)]
pub(crate) struct TooDeep(pub u32);

/// The bytes that end a word. A variable or a keyword needs no space before it.
const ENDS_WORD: [bool; 256] = {
    let (mut table, mut bytes) = ([false; 256], b" \t\n();?:".as_slice());
    while let [byte, rest @ ..] = bytes {
        table[*byte as usize] = true;
        bytes = rest;
    }
    table
};

pub(super) struct Lexer<'a, 'w> {
    file: FileId,
    text: &'a str,
    words: &'w mut Words<'a>,
    position: usize,
    depth: usize,
}

impl<'a, 'w> Lexer<'a, 'w> {
    pub fn new(file: FileId, text: &'a str, words: &'w mut Words<'a>) -> Self {
        Self { file, text, words, position: 0, depth: 0 }
    }
}

/// The length of the word that `rest` starts with.
#[inline]
fn word_length(rest: &[u8], after_bracket: bool) -> usize {
    match rest {
        // `(*#t 2)` starts with an operator.
        [b'<' | b'>', b'=', ..] if after_bracket => 2,
        [b'<' | b'>' | b'=' | b'*' | b'/' | b'^', ..] if after_bracket => 1,
        // `?s -ship` is a typed variable.
        [b'-', next, ..] if next.is_ascii_alphabetic() || matches!(next, b'#' | 0x80..) => 1,
        _ => 1 + rest[1..].iter().take_while(|&&byte| !ENDS_WORD[byte as usize]).count(),
    }
}

/// Where the word is a lone `?`, the name that follows it on its line.
#[inline]
fn detached_name(text: &[u8], start: usize, end: usize) -> Option<Range<usize>> {
    if text[start..end] != *b"?" {
        return None;
    }
    let from = end + text[end..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    text.get(from)?.is_ascii_alphabetic().then(|| from..from + word_length(&text[from..], false))
}

impl Iterator for Lexer<'_, '_> {
    type Item = Result<(u32, Token, u32), TooDeep>;

    fn next(&mut self) -> Option<Self::Item> {
        let bytes = self.text.as_bytes();
        let mut start = self.position;
        let (token, end) = loop {
            match *bytes.get(start)? {
                b' ' | b'\t' | b'\n' => start += 1,
                b';' => start += self.text[start..].find('\n')?,
                b'(' if self.depth == MAX_NESTING => return Some(Err(TooDeep(start as u32))),
                b'(' => {
                    self.depth += 1;
                    break (Token::Open, start + 1);
                }
                b')' => {
                    self.depth = self.depth.saturating_sub(1);
                    break (Token::Close, start + 1);
                }
                _ => {
                    let end = start + word_length(&bytes[start..], bytes[..start].ends_with(b"("));
                    let span = |end| Span { file: self.file, start: start as u32, end: end as u32 };
                    if let Some(name) = detached_name(bytes, start, end) {
                        let (span, end) = (span(name.end), name.end);
                        break (self.words.detached_variable(&self.text[name], span), end);
                    }
                    break (self.words.token(&self.text[start..end], span(end)), end);
                }
            }
        };
        self.position = end;
        Some(Ok((start as u32, token, end as u32)))
    }
}
