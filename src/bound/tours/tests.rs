//! The bound against every way to serve five customers on a grid.

use super::*;
use crate::bound::earliest::Earliest;
use crate::schedule::Calendar;
use crate::structure::Resources;

const CAPACITY: i32 = 4;
const SERVICE: i32 = 2;

/// The first is the depot.
#[derive(Clone, Copy)]
struct Site {
    at: (i32, i32),
    demand: i32,
    opens: i32,
    closes: i32,
}

fn way(a: &Site, b: &Site) -> i32 {
    (a.at.0 - b.at.0).abs() + (a.at.1 - b.at.1).abs()
}

/// From a site at a time with a load: to any customer that is left, or home for a new load.
fn best(sites: &[Site], left: u32, (at, time, load): (usize, i32, i32)) -> Option<i32> {
    let home = way(&sites[at], &sites[0]);
    let serve = |next: usize| {
        let (site, way) = (&sites[next], way(&sites[at], &sites[next]));
        let start = (time + way).max(site.opens);
        (left >> next & 1 == 1 && start <= site.closes && site.demand <= load).then_some(())?;
        Some(way + best(sites, left ^ 1 << next, (next, start + SERVICE, load - site.demand))?)
    };
    let reload = (at > 0).then(|| Some(home + best(sites, left, (0, time + home, CAPACITY))?));
    if left == 0 {
        Some(home)
    } else {
        (1..sites.len()).filter_map(serve).chain(reload.flatten()).min()
    }
}

fn text(sites: &[Site]) -> String {
    let (mut init, mut goal) = (String::new(), String::new());
    for (a, site) in sites.iter().enumerate() {
        let Site { demand, opens, closes, .. } = site;
        for (b, other) in sites.iter().enumerate().filter(|&(b, _)| a != b) {
            init += &format!("(= (way p{a} p{b}) {})", way(site, other));
        }
        if a > 0 {
            init += &format!(
                "(= (demand p{a}) {demand}) (at {opens} (open p{a})) (at {closes}.5 (not (open p{a})))"
            );
            goal += &format!("(served p{a})");
        }
    }
    format!(
        "(define (domain d) (:constants p0 p1 p2 p3 p4 p5) (:predicates (van ?p) (open ?p) (served ?p))
           (:functions (way ?a ?b) (demand ?p) (load) (driven))
           (:durative-action drive :parameters (?a ?b) :duration (= ?duration (way ?a ?b))
             :condition (at start (van ?a))
             :effect (and (at start (not (van ?a))) (at end (van ?b)) (at end (increase (driven) (way ?a ?b)))))
           (:durative-action serve :parameters (?p) :duration (= ?duration {SERVICE})
             :condition (and (over all (van ?p)) (at start (open ?p)) (at start (>= (load) (demand ?p))))
             :effect (and (at start (decrease (load) (demand ?p))) (at end (served ?p))))
           (:action reload :parameters () :precondition (van p0) :effect (assign (load) {CAPACITY})))
         (define (problem p) (:domain d) (:init (van p0) (= (load) {CAPACITY}) (= (driven) 0) {init})
           (:goal (and (van p0) {goal})) (:metric minimize (driven)))"
    )
}

#[test]
fn no_tour_is_cheaper_than_the_bound_and_most_are_near() {
    let (mut bounds, mut optima) = (0.0, 0.0);
    for seed in 0..150 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let sites = [0, 1, 2, 3, 4, 5].map(|place| {
            let (at, opens) = ((2 * place + random.i32(0..2), random.i32(0..9)), random.i32(1..70));
            let closes = opens + [4, 20, 500][seed as usize % 3];
            Site { at, demand: random.i32(1..4) * (seed as i32 % 2), opens, closes }
        });
        // Without demands only the assignment gives a bound, and with them mostly the trips.
        let Some(optimum) = best(&sites, 0b111110, (0, 0, CAPACITY)) else { continue };
        let task = crate::ground::ground_text(&text(&sites));
        let (calendar, resources) = (Calendar::separating(&task, 0), Resources::new(&task));
        let jobs = Jobs::new(&task, &calendar, &resources, &Earliest::new(&task, &calendar), 1);
        let bound = least_travel(&task, &jobs, u64::MAX);
        assert!(bound <= f64::from(optimum), "seed {seed}: {bound} for {optimum}");
        (bounds, optima) = (bounds + bound, optima + f64::from(optimum));
    }
    assert!(bounds > 0.6 * optima && optima > 2000.0, "{bounds} of {optima}");
}
