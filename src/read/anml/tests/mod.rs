//! What ANML texts mean, mostly told by a plainer text that must give the same model.

mod refusals;

use crate::model::{
    Binary, Change, Direction, Expr, Formula, Problem, Range, Relation, Term, TimePoint, Timing,
    Value, integer,
};
use crate::read::read_texts;

const WORLD: &str = "
    type Place; type Dock < Place; instance Place a, b; instance Dock d;
    fluent boolean p; fluent boolean q; fluent boolean r;
    fluent boolean at(Place x); fluent Place here;
    fluent float x; fluent integer [0, 9] n; fluent boolean lit(integer [1, 3] i);
    constant float far(Place from, Place to); constant float speed;
    [end] true;\n";

fn world(text: &str) -> Problem {
    read_texts(&[WORLD, text])
}

fn acting(body: &str) -> String {
    format!("action go(Place to, integer [1, 2] k) {{ {body} }};")
}

/// The model's debug form, without the places in the text.
fn shape(problem: &Problem) -> String {
    let text = format!("{problem:?}");
    text.split("Span {").map(|part| part.split_once('}').map_or(part, |parts| parts.1)).collect()
}

#[track_caller]
fn same(text: &str, plainer: &str) {
    assert_eq!(shape(&world(text)), shape(&world(plainer)), "{text}");
}

#[track_caller]
fn same_body(body: &str, plainer: &str) {
    let [text, plainer] = [body, plainer].map(|body| acting(&format!("duration := 9; {body}")));
    same(&text, &plainer);
}

fn initial(text: &str) -> Vec<String> {
    let Problem { init, signature, .. } = world(text);
    let entries = init.iter().map(|entry| {
        let call = signature.call(&signature.fluent(entry.fluent).name, &entry.arguments);
        match &entry.value {
            Value::True => call,
            Value::Number(value) => format!("{call}={value}"),
            Value::Object(object) => format!("{call}={}", signature.object(*object).name),
        }
    });
    entries.collect()
}

#[test]
fn shapes_tell_models_apart() {
    for (one, other) in [("p", "q"), ("[start] p", "[end] p"), ("at(a)", "at(to)"), ("x<1", "x<2")]
    {
        let [one, other] = [one, other].map(|body| world(&acting(&format!("duration:=1;{body};"))));
        assert_ne!(shape(&one), shape(&other));
    }
}

#[test]
fn a_type_holds_the_objects_of_its_subtypes() {
    let text = "instance C c; instance A a; type C < B < A; type A; type B; [end] true;";
    let signature = read_texts(&[text]).signature;
    let listed: Vec<_> =
        signature.types.iter().map(|t| signature.call(&t.name, &t.members)).collect();
    assert_eq!(listed, ["(object c a)", "(C c)", "(A c a)", "(B c)"]);
}

#[test]
fn the_order_of_the_files_does_not_matter() {
    let rest = "action go(Place to) { [start] here := to; }; [start] here := a;";
    assert_eq!(shape(&read_texts(&[rest, WORLD])), shape(&read_texts(&[WORLD, rest])));
}

#[test]
fn bounds_are_exact_and_closed() {
    for (ty, lower, upper) in [
        ("integer (0, 5)", Some(integer(1)), Some(integer(4))),
        ("integer [-3, infinity)", Some(integer(-3)), None),
        ("float (-infinity, 1/3]", None, Some(integer(1) / integer(3))),
        ("rational", None, None),
    ] {
        let problem = read_texts(&[&format!("fluent {ty} f; [end] true;")]);
        assert_eq!(problem.signature.fluents[0].range, Range::Number { lower, upper });
    }
}

#[test]
fn integers_are_objects_as_arguments_and_numbers_elsewhere() {
    let problem = world(&acting("lit(k); lit(k + 1); lit(3); n == k;"));
    let signature = &problem.signature;
    assert_eq!(signature.objects.iter().filter(|object| object.integer.is_some()).count(), 3);
    assert_eq!(signature.types[0].members.len(), 3, "the root type holds no integer");
    let action = &problem.actions[0];
    let k = Term::Var(action.parameters[1].id);
    let argument = |index: usize| match &action.conditions[index].formula {
        Formula::Atom(atom) => atom.arguments[0].clone(),
        other => panic!("{other:?}"),
    };
    let next = Expr::binary(Binary::Add, Expr::Value(k.clone()), Expr::Number(integer(1)));
    assert_eq!([argument(0), argument(1)], [k.clone(), Term::Integer(Box::new(next))]);
    assert!(matches!(argument(2), Term::Object(o) if signature.object(o).integer == Some(3)));
    let comparison = &action.conditions[3].formula;
    assert!(matches!(comparison, Formula::Compare(_, _, right) if **right == Expr::Value(k)));
}

#[test]
fn the_most_specific_initial_value_counts() {
    assert_eq!(initial("at(b) := false; at(*) := true;"), ["(at a)", "(at d)"]);
    let distances = initial("far(a, b) := 5; far(a, *) := 2; far(*) := 1;");
    assert_eq!(distances[..4], ["(far a a)=2", "(far a b)=5", "(far a d)=2", "(far b a)=1"]);
    assert_eq!(distances.len(), 9);
    let declared = initial("fluent Place goes(Dock from, boolean fast) := a; goes(d, true) := b;");
    assert_eq!(declared, ["(goes d false)=a", "(goes d true)=b"]);
    let quantified = initial("[0] forall(integer [1, 3] i) { lit(i) := i != 2; };");
    assert_eq!(quantified, ["(lit 1)", "(lit 3)"]);
}

#[test]
fn constants_can_be_used_in_initial_values_and_times() {
    assert_eq!(initial("[start] x := speed * 2; speed := 0.1;"), ["(x)=1/5", "(speed)=1/10"]);
    let timed = |at| format!("speed := 2; {}", acting(&format!("duration := 9; [{at}] p;")));
    same(&timed("start + speed * 2"), &timed("start + 4"));
}

#[test]
fn every_form_of_a_number_is_exact() {
    for (text, value) in
        [("1e-3", "1/1000"), (".5", "1/2"), ("5.", "5"), ("+2", "2"), ("2E+1-1", "19")]
    {
        assert_eq!(initial(&format!("x := {text};")), [format!("(x)={value}")]);
    }
    assert_eq!(initial("x := 10 - 2 - 3 + 12 / 2 / 3 * -(1/4);"), ["(x)=9/2"]);
}

#[test]
fn comments_odd_spaces_and_accents_are_read() {
    let odd = "\u{feff}/* a\r\n */fluent\u{a0}boolean\u{c}caf\u{e9};// b\r[end]\tcaf\u{e9};;";
    same(odd, "fluent boolean caf\u{e9}; [end] caf\u{e9};");
}

#[test]
fn formulas_reduce_to_their_plain_form() {
    same_body("p == true; false == q; r != true; p != false;", "p; not q; not r; p;");
    same_body("p and q;", "[start] { p; q; };");
    same_body("p implies q implies r;", "not p or not q or r;");
    same_body("p iff q;", "(p and q) or (not p and not q);");
    same_body("p xor q;", "not (p == q);");
    same_body("p or q and r;", "(p or q) and r;");
    same_body("not here == to; not x + 1 * 2 < 3;", "here != to; not ((x + 2) < 3);");
    same_body("forall(Place y) { [end] at(y); };", "[end] forall(Place y) { at(y); };");
}

#[test]
fn a_closed_end_of_an_interval_is_a_point_beside_it() {
    same_body("[all] p;", "[start] p; (start, end) p; [end] p;");
    same_body("(all) p; (all] q;", "(start, end) p; (start, end) q; [end] q;");
    same_body("[1 + start, end - 2) p;", "[start + 1] p; (start + 1, end + -2) p;");
    same_body("[end, end] p;", "[end] p;");
    let action = &world(&acting("duration := 9; (start + 1, end - 2) p;")).actions[0];
    let inside =
        Timing::Between(TimePoint::AfterStart(integer(1)), TimePoint::BeforeEnd(integer(2)));
    assert_eq!(action.conditions.iter().map(|c| &c.timing).collect::<Vec<_>>(), [&inside]);
}

#[test]
fn durations_take_every_usual_form() {
    let fixed = acting("duration := far(a, to);");
    same(&acting("(duration == far(a, to));"), &fixed);
    same(&acting("duration >= far(a, to) and duration <= far(a, to);"), &fixed);
    same(&acting("duration :in (1, 2];"), &acting("1 < duration; 2 >= duration;"));
    let bounds = [(Relation::Greater, 1), (Relation::AtMost, 2)];
    let bounds = bounds.map(|(relation, bound)| (relation, Expr::Number(integer(bound))));
    assert_eq!(world(&acting("duration :in (1, 2];")).actions[0].duration, Some(bounds.to_vec()));
}

#[test]
fn an_action_that_takes_no_time_is_one_happening() {
    same(&acting("duration := 0; [end] p := true;"), &acting("duration := 0; p := true;"));
    assert_eq!(world(&acting("[start] p; q := true;")).actions[0].duration, None);
    same(
        &acting("[end] p; (all) r; when [start] r { [end] q := true; };"),
        &acting("p; when r { q := true; };"),
    );
    same("action a() ::(\"InstantaneousAction\") { p; }", "action a() { p; };");
}

#[test]
fn effects_take_every_usual_form() {
    same_body("[end] p := q;", "[end] when q { p := true; }; when [end] not q { p := false; };");
    same_body("[end] (x :-= 2); n :+= k;", "[end] x :increase -2; [start] n :increase k;");
    same_body("when p { when q { r := true; }; };", "when p and q { r := true; };");
    let action = &world(&acting("duration := 2; [end] x := duration; here := to;")).actions[0];
    assert!(matches!(action.effects[0].effect.change, Change::Assign(Expr::Duration)));
    assert!(matches!(action.effects[1].effect.change, Change::Point(Some(Term::Var(_)))));
}

#[test]
fn a_condition_before_its_effect_is_kept_apart() {
    let action = &world(&acting("duration := 2; when [all] p { [end] q := true; };")).actions[0];
    let timed = &action.effects[0];
    let (start, end) = (TimePoint::start(), TimePoint::end());
    let earlier: Vec<_> = timed.earlier.iter().map(|guard| guard.timing.clone()).collect();
    assert_eq!(earlier, [Timing::At(start.clone()), Timing::Between(start, end)]);
    assert_eq!(timed.effect.condition, timed.earlier[0].formula);
}

#[test]
fn a_forall_under_a_when_captures_nothing_in_its_condition() {
    let body = |name: &str| {
        format!(
            "when exists(Place y) {{ y != to; }} {{ forall(Place {name}) {{ at({name}) := true; }}; }};"
        )
    };
    let condition =
        |name| world(&acting(&body(name))).actions[0].effects[0].effect.condition.clone();
    assert_eq!(condition("to"), condition("z"));
    assert!(matches!(condition("z"), Formula::Exists(variables, _) if variables[0].id.0 == 3));
}

#[test]
fn top_level_statements_are_sorted_by_their_time() {
    let problem = world(
        "[20] p := false; [start + 2.5] x :increase 1; [0] when q { p := true; }; [0] q := true;
         [5, end] p; [all] r; goal { q; [7] r; };",
    );
    let times: Vec<_> = problem.timed_effects.iter().map(|timed| timed.0.to_string()).collect();
    assert_eq!(times, ["0", "5/2", "20"]);
    let at = |time| TimePoint::AfterStart(integer(time));
    let timings: Vec<_> = problem.timed_goals.iter().map(|goal| goal.timing.clone()).collect();
    assert_eq!(
        timings,
        [Timing::At(at(5)), Timing::Between(at(5), TimePoint::end()), Timing::At(at(7))]
    );
    assert_eq!((problem.init.len(), problem.constraints.len()), (1, 1));
    assert_eq!(problem.goal, world("[end] q;").goal);
}

#[test]
fn a_metric_is_an_annotation() {
    let makespan = world(r#"::("metric", "minimize-makespan");"#).metric.unwrap();
    assert_eq!((makespan.direction, makespan.expression), (Direction::Minimize, Expr::TotalTime));
    let most = world(r#"::("metric", "maximize", x);"#).metric.unwrap();
    assert!(matches!((most.direction, most.expression), (Direction::Maximize, Expr::Fluent(_))));
}

#[test]
fn long_runs_make_shallow_trees() {
    fn depth(expr: &Expr) -> usize {
        match expr {
            Expr::Binary(_, left, right) => 1 + depth(left).max(depth(right)),
            _ => 0,
        }
    }
    let sum = world(&format!(r#"::("metric", "minimize", {}x);"#, "x + x - ".repeat(10_000)));
    assert_eq!(depth(&sum.metric.unwrap().expression), 15);
    let goal = world(&format!("[end] {}p;", "p and ".repeat(20_000))).goal;
    assert_eq!(goal.conjuncts().len(), 20_001);
}
