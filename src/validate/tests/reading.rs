//! Plan files and logs.

use super::*;

fn problem(more: &str) -> Problem {
    let schemas =
        action("Take-\u{c9} ?t - thing", "", "") + &durative("wait", "(>= ?duration 0)", "", "");
    pddl(&(schemas + more), "", "(and)")
}

fn summary(problem: &Problem, text: &str) -> String {
    let plan = read(problem, text).unwrap_or_else(|error| panic!("{error}"));
    let steps = plan.steps.iter().map(|step| {
        let call = problem.signature.call(&problem.actions[step.action].name[..4], &step.arguments);
        let duration = step.duration.as_ref().map(|d| format!("[{}]", decimal(d, 0)));
        format!("{}{call}{}", decimal(&step.time, 0), duration.unwrap_or_default())
    });
    let frame = [("delta", &plan.delta), ("end", &plan.end)].into_iter();
    let frame =
        frame.filter_map(|(name, value)| Some(format!("{name}={}", decimal(value.as_ref()?, 0))));
    steps.chain(frame).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_planners_form_gives_the_same_plan() {
    for text in [
        "0.500: (wait) [2.000]|3.000: (Take-\u{c9} a)|",
        "\u{feff}3.:(TAKE-\u{e9}\u{a0}A ) [0.001] ; late\r\n\t.5 : ( wait )[+2]\r",
        "5e-1: (wait) [2]|; Delta: 1|; End: 9|3: (take-\u{e9} a)",
        "; Plan 1|0: (wait) [9]|; Plan 2|0.5: (wait) [2]|3: (take-\u{e9} a)",
        "Number of literals: 3|(x) has a finite lower bound: [0.000,inf]|b (2.000 : 5.000)|(G)|\
         ; Plan found with metric 9.000|0.000: (wait)  [9.000]|| * All goal deadlines now 8.999|\
         ;;;; Solution Found|; Time 0.02|0.500: (wait)  [2.000]|3.000: (take-\u{e9} a)  [0.000]|(G)",
        "Parsing domain file: done.|Plan computed:|   Time: (ACTION) [action Duration; action Cost]|\
         0.5000: (WAIT) [D:2.0000; C:0.1000]| 3.0000: (TAKE-\u{c9} A) [D:0.00; C:1.00]||Actions: 2",
        "; Version LPG-td-1.4|; MakeSpan 3.00||0.5000:   (WAIT) [2.0000])|3.0000:   (TAKE-\u{c9} A) [1])",
        "0.5: wait [2.0]|3.0: take-\u{e9}(a)",
        "TimeTriggeredPlan:|    0.5: wait() [2.0]|    3.0: take-\u{e9}( a ) ; late",
        "note: a remark|; cost = 9|; makespan = 9|0: (wait) [9]|; cost = 3|; makespan = 3|\
         0.500: (wait) [2.000]|3.000: (take-\u{e9} a) [0.000]",
    ] {
        assert_eq!(summary(&problem(""), text), "0.5(wait)[2] 3(Take a)", "{text}");
    }
}

#[test]
fn a_hybrid_plan_has_a_step_and_an_end() {
    let problem = problem(&instant("process", "flow", "", "(increase (x) #t)"));
    for text in [
        "; Delta: 0.1|; End: 2.000|0.300: (take-\u{e9} b)|0.300: (take-\u{e9} a)",
        "Domain parsed|Delta time search-execution model:0.1|h(I):3.0| g(n)= 6.0 h(n)=2.4|\
         Problem Solved||Found Plan:|0: -----waiting---- [0.3]|0.30000000000000004: (take-\u{e9} b)|\
         0.3: (take-\u{e9} a)|0.3: -----waiting---- [2.0]||Plan-Length:22|Planning Time (msec): 7",
    ] {
        assert_eq!(summary(&problem, text), "0.3(Take b) 0.3(Take a) delta=0.1 end=2");
    }
}

#[test]
fn plans_may_be_untimed_or_empty() {
    let problem = problem("");
    for text in [
        "(take-\u{e9} b)|(take-\u{e9} a)|; cost = 2",
        "take-\u{e9}(b)|take-\u{e9}(a)",
        "status: SOLVED|SequentialPlan:|    take-\u{e9}(b)|    take-\u{e9}(a)|done",
    ] {
        assert_eq!(summary(&problem, text), "1(Take b) 2(Take a)");
    }
    for text in ["", "; nothing to do|", "Grounding..|Problem Solved|Found Plan:|Plan-Length:0"] {
        assert_eq!(summary(&problem, text), "");
    }
}

#[test]
fn what_cannot_be_read_is_an_error_with_its_place() {
    for (text, place, words) in [
        ("lorem ipsum|dolor", "1:1", "holds no plan"),
        ("(define (domain d)|  (:types t))", "1:1", "a PDDL file, not a plan"),
        ("Grounding..|Problem unsolvable", "1:1", "holds no plan"),
        ("0: (wiat) [1]", "1:5", "did you mean `wait`?"),
        ("0: (take-\u{e9} aa)", "1:12", "did you mean `a`?"),
        ("0: (take-\u{e9} z)", "1:12", "not of type `thing`"),
        ("0: (take\u{2013}\u{e9} a)", "1:5", "typographic dash"),
        ("0: (take-\u{e9})", "1:1", "takes 1 argument, but has 0"),
        ("0: take-\u{e9}(a, b)", "1:1", "takes 1 argument, but has 2"),
        ("0: take-\u{e9} a", "1:1", "no `(`"),
        ("SequentialPlan:|    take-\u{e9}(a)|    wiat", "3:5", "did you mean `wait`?"),
        ("0,5: (wait) [1]", "1:1", "decimal comma"),
        ("0: (wait) [1,5]", "1:12", "decimal comma"),
        ("-1: (wait) [1]", "1:1", "cannot be negative"),
        ("0: (wait)", "1:1", "needs a duration"),
        ("(wait) [1]", "1:1", "needs a time"),
        ("0: (wait) [1]|(take-\u{e9} a)", "2:1", "every step has a time"),
        ("0: (wait) [1]|1: (wait) [", "2:11", "no `]`"),
        ("0: (wait) [1] 1: (wait) [1]", "1:15", "end of the line"),
        ("0: (wait) [1]|wait again", "2:1", "not a step"),
        (";;;; Solution Found|0 (wait) [1]", "2:1", "a time and a colon"),
        (";;;; Solution Found|0: (wait) [1]|1: (wai", "3:1", "no `)`"),
        (";;;; Solution Found|0: (wait) [1]|l: (wait) [1]|2: (wait) [1]", "3:1", "not a step"),
        ("; Plan 1|(take-\u{e9} a)|(tkae-\u{e9} a)", "3:2", "unknown action"),
    ] {
        let message = read(&problem(""), text).expect_err(text);
        assert!(message.contains(&format!("plan:{place}")) && message.contains(words), "{message}");
    }
}
