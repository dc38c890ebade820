//! Numbers the words of PDDL text, so that later steps compare and look up integers.
//!
//! Spellings that differ only in letter case get one symbol.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::lexer::Token;
use crate::syntax::{
    Diagnostic, Severity, Span, excerpt, is_number, is_typographic_dash, parse_number,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn word(self) -> Option<Word> {
        WORDS.get(self.index()).copied()
    }
}

macro_rules! known_words {
    ($($name:ident $text:literal,)*) => {
        /// The words that mean something in PDDL. They have the first symbols, in this order.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Word { $($name),* }

        const WORDS: &[Word] = &[$(Word::$name),*];
        const SPELLINGS: &[&str] = &[$($text),*];
    };
}

known_words! {
    Define "define", InPackage "in-package", Domain "domain", Problem "problem",
    DomainName ":domain", Requirements ":requirements", Types ":types", Constants ":constants",
    Predicates ":predicates", Functions ":functions", Action ":action",
    DurativeAction ":durative-action", Event ":event", Process ":process", Derived ":derived",
    Constraint ":constraint", Constraints ":constraints", Objects ":objects", Init ":init",
    Goal ":goal", Metric ":metric", Parameters ":parameters", Vars ":vars",
    Precondition ":precondition", Condition ":condition", Effect ":effect", Duration ":duration",
    Object "object", Number "number", Either "either", Undefined "undefined", And "and", Or "or",
    Not "not", Imply "imply", Exists "exists", Forall "forall", When "when",
    Preference "preference", IsViolated "is-violated", At "at", Over "over", Start "start",
    End "end", All "all", DurationVariable "?duration", Elapsed "#t", TotalTime "total-time",
    TotalCost "total-cost", Minimize "minimize", Maximize "maximize", Assign "assign",
    Increase "increase", Decrease "decrease", ScaleUp "scale-up", ScaleDown "scale-down", Less "<",
    AtMost "<=", Equal "=", AtLeast ">=", Greater ">", Plus "+", Minus "-", Times "*", Divide "/",
    Caret "^", Pow "pow", Min "min", Max "max", Atan2 "atan2", Abs "abs", Sqrt "sqrt", Exp "exp",
    Log "log", Ln "ln", Sin "sin", Cos "cos", Tan "tan", Asin "asin", Acos "acos", Atan "atan",
    Always "always", Sometime "sometime", Within "within", AtMostOnce "at-most-once",
    SometimeAfter "sometime-after", SometimeBefore "sometime-before", AlwaysWithin "always-within",
    HoldDuring "hold-during", HoldAfter "hold-after",
}

impl Word {
    pub fn symbol(self) -> Symbol {
        Symbol(self as u32)
    }

    pub fn text(self) -> &'static str {
        SPELLINGS[self as usize]
    }
}

pub(super) struct Words<'a> {
    /// Holds each spelling met, and its lower-case form.
    tokens: FxHashMap<Cow<'a, str>, Token>,
    count: u32,
    /// One for each spelling that cannot be a word, and at most one warning.
    pub faults: Vec<Diagnostic>,
}

impl<'a> Words<'a> {
    pub fn new() -> Self {
        let mut words = Self { tokens: FxHashMap::default(), count: 0, faults: Vec::new() };
        for &text in SPELLINGS {
            words.lower_case_token(text.into());
        }
        words
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    #[inline]
    pub fn token(&mut self, text: &'a str, span: Span) -> Token {
        match self.tokens.get(text) {
            Some(&token) => token,
            None => self.first_token(text, span),
        }
    }

    #[cold]
    fn first_token(&mut self, text: &'a str, span: Span) -> Token {
        if text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.')) {
            return self.lower_case_token(text.into());
        }
        self.faults.extend(fault(text, span));
        let token = self.lower_case_token(text.to_lowercase().into());
        self.tokens.insert(text.into(), token);
        token
    }

    /// The variable of `? name`. Only the first in a file is warned of.
    #[cold]
    pub fn detached_variable(&mut self, name: &str, span: Span) -> Token {
        if self.faults.iter().all(|fault| fault.severity != Severity::Warning) {
            let warning = Diagnostic::warning(span, "a space follows `?`");
            self.faults.push(warning.with_help(format!("read as `?{}`", excerpt(name))));
        }
        self.faults.extend(fault(name, span));
        self.lower_case_token(format!("?{}", name.to_lowercase()).into())
    }

    fn lower_case_token(&mut self, text: Cow<'a, str>) -> Token {
        *self.tokens.entry(text).or_insert_with_key(|text| {
            let symbol = Symbol(self.count);
            self.count += 1;
            match symbol.word() {
                Some(Word::Define) => Token::Define,
                Some(Word::InPackage) => Token::InPackage,
                _ if text.starts_with(':') => Token::Keyword(symbol),
                _ if text.starts_with('?') => Token::Variable(symbol),
                _ if is_number(text) => Token::Number(symbol),
                _ => Token::Name(symbol),
            }
        })
    }
}

/// Names are free in form, but for characters that point to a slip or that a plan could not hold.
fn fault(text: &str, span: Span) -> Option<Diagnostic> {
    let shown = excerpt(text);
    if matches!(text, "?" | ":") {
        return Some(Diagnostic::error(span, format!("a name must follow `{text}`")));
    }
    let odd = |&c: &char| c.is_control() || is_typographic_dash(c) || ",[]{}".contains(c);
    let c = text.chars().find(odd)?;
    let numeric = text.chars().all(|c| c.is_ascii_digit() || ",.+-eE".contains(c))
        && text.trim_end_matches(',').contains(',');
    Some(match c {
        c if numeric || is_typographic_dash(c) => parse_number(text, span).err()?,
        ',' => Diagnostic::error(span, format!("`{shown}` has a comma"))
            .with_help("PDDL separates with spaces alone"),
        c if c.is_control() => {
            Diagnostic::error(span, format!("unexpected control character U+{:04X}", c as u32))
        }
        c => Diagnostic::error(span, format!("unexpected `{c}`"))
            .with_help("PDDL has round brackets only"),
    })
}
