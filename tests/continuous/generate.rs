//! Random problems with linear change, each around a planted plan whose times have four decimals.
//!
//! Times are in ten-thousandths and rates in tenths, so values are exact in hundred-thousandths.

use fastrand::Rng;

pub struct Planted {
    pub domain: String,
    pub problem: String,
    pub plan: String,
}

struct Step {
    start: i64,
    end: i64,
    /// A tank, a rate, and whether it flows rather than arrives at the end.
    changes: Vec<(usize, i64, bool)>,
}

fn time(units: i64) -> String {
    format!("{:.4}", units as f64 / 1e4)
}

fn amount(units: i64) -> String {
    format!("{:.5}", units as f64 / 1e5)
}

/// Steps whose ends are all at least 0.05 apart.
fn steps(random: &mut Rng, tanks: usize) -> Vec<Step> {
    let (mut steps, count) = (Vec::<Step>::new(), random.usize(2..=6));
    while steps.len() < count {
        let start = random.i64(1_000..400_000);
        let end = start + random.i64(10_000..200_000);
        let first = random.usize(..tanks);
        let changes = (0..random.usize(1..=tanks.min(2))).map(|nth| {
            let rate = random.i64(1..50) * if random.u8(..3) == 0 { -1 } else { 1 };
            ((first + nth) % tanks, rate, random.u8(..4) > 0)
        });
        let changes = changes.collect();
        let mut others = steps.iter().flat_map(|step| [step.start, step.end]);
        if others.all(|other| (other - start).abs().min((other - end).abs()) > 500) {
            steps.push(Step { start, end, changes });
        }
    }
    steps.sort_by_key(|step| step.start);
    steps
}

pub fn planted(seed: u64) -> Planted {
    let random = &mut Rng::with_seed(seed);
    let initial: Vec<_> = (0..random.usize(1..=3)).map(|_| random.i64(0..100) * 100_000).collect();
    let steps = steps(random, initial.len());
    // The level just before, or just after, the effects of an instant.
    let level = |tank: usize, now: i64, after: bool| {
        let changes = steps.iter().flat_map(|step| step.changes.iter().map(move |c| (step, c)));
        let gains =
            changes.filter(|(_, change)| change.0 == tank).map(|(step, &(_, rate, flows))| {
                let has_ended = step.end < now + i64::from(after);
                rate * if flows || has_ended {
                    now.clamp(step.start, step.end) - step.start
                } else {
                    0
                }
            });
        initial[tank] + gains.sum::<i64>()
    };
    let instants: Vec<_> = steps.iter().flat_map(|step| [step.start, step.end]).collect();
    let (mut actions, mut init, mut goal, mut plan) = <(String, String, String, String)>::default();
    for (at, Step { start, end, changes }) in steps.iter().enumerate() {
        let (mut conditions, mut effects) = (String::new(), String::new());
        for &(tank, rate, flows) in changes {
            let (verb, rate) =
                (if rate < 0 { "decrease" } else { "increase" }, rate.abs() as f64 / 10.0);
            effects += &match flows {
                true => format!(" ({verb} (x{tank}) (* #t {rate}))"),
                false => format!(" (at end ({verb} (x{tank}) (* ?duration {rate})))"),
            };
        }
        let (tank, slack) = (random.usize(..initial.len()), random.i64(1_000..500_000));
        let inside = instants.iter().filter(|now| (start..=end).contains(now));
        let levels =
            inside.flat_map(|&now| [level(tank, now, false), level(tank, now, now < *end)]);
        let (low, high) = (levels.clone().min().unwrap() - slack, levels.max().unwrap() + slack);
        conditions += &match random.u8(..5) {
            0 => format!(
                "(over all (>= (x{tank}) {})) (over all (<= (x{tank}) {}))",
                amount(low),
                amount(high)
            ),
            1 => format!("(over all (<= (x{tank}) {}))", amount(high)),
            2 => {
                format!("(at start (>= (x{tank}) {}))", amount(level(tank, *start, false) - slack))
            }
            _ => String::new(),
        };
        if let Some(before) =
            steps.iter().rposition(|step| step.end < *start).filter(|_| random.bool())
        {
            conditions += &format!(" (at start (done{before}))");
        }
        if random.u8(..4) == 0 {
            conditions += &format!(" (over all (open{at}))");
            let (opens, shuts) = (start - random.i64(100..900), end + random.i64(100..30_000));
            init +=
                &format!(" (at {} (open{at})) (at {} (not (open{at})))", time(opens), time(shuts));
        }
        if random.u8(..3) > 0 {
            conditions += &format!(" (at start (new{at}))");
            effects += &format!(" (at start (not (new{at})))");
        }
        init += &format!(" (new{at})");
        goal.extend(random.bool().then(|| format!(" (done{at})")));
        let (least, most) =
            (random.i64(1..=(end - start) / 10_000), (end - start) / 10_000 + random.i64(1..30));
        actions += &format!(
            "(:durative-action a{at} :parameters ()
               :duration (and (>= ?duration {least}) (<= ?duration {most}))
               :condition (and {conditions}) :effect (and (at end (done{at})){effects}))\n"
        );
        plan += &format!("{}: (a{at}) [{}]\n", time(*start), time(end - start));
    }
    for (tank, &first) in initial.iter().enumerate() {
        let (last, slack) = (level(tank, i64::MAX / 2, true), random.i64(1_000..100_000));
        init += &format!(" (= (x{tank}) {})", amount(first));
        goal += &match random.u8(..3) {
            0 => format!(" (= (x{tank}) {})", amount(last)),
            1 => format!(
                " (>= (x{tank}) {}) (<= (x{tank}) {})",
                amount(last - slack),
                amount(last + slack)
            ),
            _ => format!(" (>= (x{tank}) {})", amount(last - slack)),
        };
    }
    let facts: String =
        (0..steps.len()).map(|at| format!(" (new{at}) (open{at}) (done{at})")).collect();
    let domain = format!(
        "(define (domain d) (:requirements :fluents :durative-actions :duration-inequalities
           :continuous-effects :timed-initial-literals)
         (:predicates{facts}) (:functions (x0) (x1) (x2))\n{actions})"
    );
    let problem = format!("(define (problem p) (:domain d) (:init{init}) (:goal (and{goal})))");
    Planted { domain, problem, plan }
}
