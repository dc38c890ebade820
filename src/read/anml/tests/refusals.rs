//! Bad input: each message, and the text that it points at.

use super::{WORLD, acting};
use crate::read::anml::read_with_goal;
use crate::syntax::anml::MAX_MESSAGES;
use crate::syntax::limits::MAX_NESTING;
use crate::syntax::{Diagnostic, Severity, Sources};

/// Each message with its help, and the marked text.
fn read(texts: &[&str]) -> Vec<(Severity, String, String)> {
    let mut sources = Sources::default();
    let files: Vec<_> =
        texts.iter().map(|&text| sources.add("m.anml", text.into()).unwrap()).collect();
    let mut diagnostics = Vec::new();
    let problem = read_with_goal(&sources, &files, &mut diagnostics);
    assert_eq!(problem.is_some(), diagnostics.iter().all(|d| d.severity == Severity::Warning));
    let describe = |Diagnostic { severity, span, message, help }| {
        let marked = &sources.text(span.file)[span.start as usize..span.end as usize];
        (severity, format!("{message}; {}", help.unwrap_or_default()), marked.to_owned())
    };
    diagnostics.into_iter().map(describe).collect()
}

/// Each case is a text, what its only message marks, and words of that message.
#[track_caller]
fn check(severity: Severity, cases: &[(&str, &str, &str)]) {
    for &(text, marked, words) in cases {
        let found = read(&[WORLD, text]);
        let fits = matches!(&found[..], [(s, message, m)] if *s == severity && m == marked && message.contains(words));
        assert!(fits, "{text}: {found:?}");
    }
}

#[test]
fn slips_of_syntax_name_their_cause() {
    check(
        Severity::Error,
        &[
            ("x := 1,5;", "1,5", "decimal comma"),
            ("x := \u{2212}1;", "\u{2212}", "typographic dash"),
            ("x := 3x;", "3x", "not a number"),
            ("x := 1e999;", "1e999", "exponent"),
            ("[end] x = 1;", "=", "`==` compares"),
            ("[end] p && q;", "&", "`and`"),
            ("x :incraese 1;", ":incraese", "did you mean `:increase`"),
            ("[end] p\n[end] q;", "p", "`;` is missing"),
            ("type T\ninstance T t;", "T", "lacks its `;`"),
            ("[end] (p and (q or r);", "(", "never closed"),
            ("[end] forall(Place y) { at(y);\n[end] p;", "{", "never closed"),
            ("action f() { p;\ninstance Place e;\n[0] at(e) := true;", "{", "never closed"),
            ("[end] p; /* x", "/* x", "never closed"),
            ("::(\"metric);", "\"", "not closed"),
            ("};", "}", "closes nothing"),
            ("[end] p or;", ";", "expected an expression, found `;`"),
            ("fluent boolean when;", "when", "expected a name"),
            ("fluetn boolean z; [end] z;", "fluetn", "did you mean `fluent`"),
        ],
    );
}

#[test]
fn slips_of_meaning_name_their_cause() {
    check(
        Severity::Error,
        &[
            ("[end] hree == a; [end] hree == b;", "hree", "did you mean `here`"),
            ("instance Plaec e; [end] at(e);", "Plaec", "did you mean `Place`"),
            ("fluent Boolean z; [end] z;", "Boolean", "did you mean `boolean`"),
            ("[end] at(a, b);", "at(a, b)", "takes 1 argument, not 2"),
            ("fluent boolean wet(Dock y); [end] wet(a);", "a", "type `Dock`"),
            ("[end] x;", "x", "expected a Boolean, found a number"),
            ("[end] here < a;", "here < a", "cannot be compared"),
            ("[end] lit(4);", "4", "not an `integer [1, 3]`"),
            ("[end] at(*);", "*", "left of `:=`"),
            ("fluent boolean a;", "a", "declared twice"),
            ("action f() {}; action f() {};", "f", "declared twice"),
            ("action f(Place y, Dock y) {};", "y", "two parameters"),
            ("type A < B; type B < A;", "A", "its own subtype"),
            ("fluent integer [3, 2] z;", "[3, 2]", "no number"),
            ("n := 10;", "n := 10", "upper bound of `n`, 9"),
            ("n := 0.5;", "0.5", "is an integer"),
            ("x := n;", "x := n", "cannot be worked out"),
            ("x := 1 / 0;", "x := 1 / 0", "cannot be worked out"),
            ("a := b;", "a", "not a fluent"),
            ("p :increase 1;", "1", "only a number"),
            ("at(a);", "at(a)", "has no time"),
            ("[end] p := true;", "p := true", "`==`"),
            ("[5] speed := 1;", "speed := 1", "cannot change"),
            (&acting("speed := 1;"), "speed := 1", "cannot change"),
            (&acting("[start + 1] p;"), "p", "needs a duration"),
            (&acting("x := duration;"), "duration", "needs a duration"),
            (&acting("duration := 2; [1] p;"), "1", "counts from `start`"),
            (&acting("duration := 2; [end, start] p;"), "[end, start]", "holds no time"),
            (
                &acting("duration := 2; when [end] p { [start] q := true; };"),
                "p",
                "after the effect",
            ),
        ],
    );
    assert!(read(&["fluent boolean p;"])[0].1.contains("no goal in m.anml"));
}

#[test]
fn what_is_left_out_is_refused_by_name() {
    check(
        Severity::Unsupported,
        &[
            (&acting(":decomposition { [all] go(a, 1); };"), ":decomposition", "hierarchical"),
            (&acting("motivated;"), "motivated", "hierarchical"),
            (&acting("[all] contains p;"), "contains", "somewhere inside"),
            (&acting("[all] here == a :-> b;"), ":->", "transitions"),
            (&acting("[all] x :consumes 1;"), ":consumes", "resource"),
            (&acting("duration := 2; [all] x :increase #t;"), "#t", "continuous"),
            (&acting("duration := 2; [all] p := true;"), "p := true", "over an interval"),
            (&acting("duration := 2; [start + k] p;"), "k", "depend on a parameter"),
            (&acting("duration := 2; [start + 3] p;"), "p", "outside the duration"),
            (&acting("duration := 2; [end + 1] p;"), "end + 1", "after `end`"),
            (&acting("duration * 2 < 5;"), "duration", "uses of `duration`"),
            (&acting("constant Place via;"), "constant", "inside an action"),
            ("type Robot with { fluent boolean busy; };", "with", "attributes"),
            ("type A; type Dock < A;", "A", "two parents"),
            ("action f(float t) { x := t; };", "float", "infinitely many"),
            ("[end - 1] p;", "end - 1", "count back"),
            (r#"::("metric", "fuel");"#, r#"::("metric", "fuel")"#, "this metric"),
        ],
    );
}

#[test]
fn a_chosen_reading_is_named() {
    check(
        Severity::Warning,
        &[
            ("[end] p or q and r;", "p or q", "from the left"),
            ("instance Place a;", "a", "one object"),
            ("x := 1; x := 2;", "x", "the last one counts"),
            (&acting("n := n / 2;"), "n / 2", "not rounded"),
            (&acting("[end] p := true;"), "go", "ends as it starts"),
            (r#"::("colour", 1);"#, r#"::("colour", 1)"#, "ignored"),
        ],
    );
}

#[test]
fn one_run_reports_every_mistake() {
    let text = "action f() { [start] p q; [start] at(e); x := ; at(1) := f; }; [end] lit();";
    let marked: Vec<_> = read(&[WORLD, text]).into_iter().map(|found| found.2).collect();
    assert_eq!(marked, ["q", "e", ";", "1", "f", "lit()"]);
    for line in ["[end] x;", "$;"] {
        assert_eq!(read(&[WORLD, &line.repeat(10 * MAX_MESSAGES)]).len(), MAX_MESSAGES);
    }
    let drowned = format!("{}[end] x;", "instance Place a;".repeat(10 * MAX_MESSAGES));
    assert_eq!(read(&[WORLD, &drowned]).last().unwrap().0, Severity::Error);
}

#[test]
fn nesting_is_limited() {
    let nested = |open: &str, core: &str, close: &str, depth: usize| {
        format!("[end] {}{core}{};", open.repeat(depth), close.repeat(depth))
    };
    for (open, core, close) in [
        ("not ", "p", ""),
        ("(", "p", ")"),
        ("-", "x < 1", ""),
        ("{", "p", ";}"),
        ("(p or ", "q", ")"),
        ("exists(Dock y) {", "p", ";}"),
    ] {
        assert_eq!(read(&[WORLD, &nested(open, core, close, MAX_NESTING - 2)]), [], "{open}");
        let found = read(&[WORLD, &nested(open, core, close, 200_000)]);
        assert!(matches!(&found[..], [one] if one.1.contains("deeper than the limit")), "{open}");
    }
}

#[test]
fn a_short_text_cannot_expand_without_bound() {
    let wide = "integer [1, 1000] i, integer [1, 1000] j, integer [1, 1000] k";
    for text in [
        "action f(integer [0, 999999999999] i) {};",
        &format!("fluent float big({wide}) := 0;"),
        &format!("[end] {}q;", "p xor ".repeat(100)),
    ] {
        let found = read(&[WORLD, text]);
        assert!(matches!(&found[..], [one] if one.1.contains("expands past")), "{found:?}");
    }
    assert_eq!(read(&[WORLD, &format!("fluent boolean big({wide}) := false;")]), []);
}

#[test]
fn no_cut_or_gap_in_a_text_causes_a_panic() {
    let body = "duration :in [1, 2); (start + .5, end] lit(k) == (x != 1e1); /* \u{e9} */
        forall(Dock y) { when [start] at(y) { [end] far(y, *) :-= -1; }; };";
    let text = format!("{WORLD}{} ::(\"metric\", \"minimize\", x);", acting(body));
    let places: Vec<_> = text.char_indices().map(|(place, _)| place).collect();
    let mut refused = 0;
    for pair in places.windows(2) {
        let gapped = [&text[..pair[0]], &text[pair[1]..]].concat();
        refused += [&text[..pair[0]], &gapped].iter().filter(|t| !read(&[t]).is_empty()).count();
    }
    assert!(refused > places.len());
}
