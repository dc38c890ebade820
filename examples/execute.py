"""Carries out a plan in a simulated world, in which one step is slow and another fails.

Each step starts as soon as its orderings allow. After a surprise, t2p is told what really
happened, and repairs the rest. Run it with the `t2p` package installed.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import t2p

DOMAIN = t2p.Text("""
(define (domain courier) (:requirements :typing :durative-actions :timed-initial-literals)
  (:types robot parcel)
  (:predicates (idle ?r - robot) (packed ?p - parcel) (delivered ?p - parcel))
  (:durative-action pack :parameters (?r - robot ?p - parcel) :duration (= ?duration 2)
    :condition (at start (idle ?r))
    :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (packed ?p))))
  (:durative-action deliver :parameters (?r - robot ?p - parcel) :duration (= ?duration 5)
    :condition (and (at start (idle ?r)) (at start (packed ?p)))
    :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (delivered ?p)))))
""")
PROBLEM = """
(define (problem morning) (:domain courier) (:objects ada bob - robot box tube crate - parcel)
  (:init (idle ada) (idle bob) {news})
  (:goal (and (delivered box) (delivered tube) (delivered crate))))
"""
# How long it takes to notice a surprise.
MOMENT = Fraction(1, 1000)
# The world: packing the box takes this long, and the tube is lost on its first trip.
SLOW = Fraction(7, 2)


def next_start(plan: t2p.Result, started: dict[int, t2p.Step]) -> tuple[Fraction, int] | None:
    """The step that may start soonest, going by the real times of those that it waits for."""
    ready = []
    for index, step in enumerate(plan.plan or ()):
        waits = [o for o in plan.orderings if o.after == t2p.Moment(index, "start")]
        if index not in started and all(o.before.step in started for o in waits):
            times = [time_of(started[o.before.step], o.before.at) + o.gap for o in waits]
            ready.append((max([step.earliest_start or Fraction(0), *times]), index))
    return min(ready, default=None)


def time_of(step: t2p.Step, at: str) -> Fraction:
    return step.time + ((step.duration or 0) if at == "end" else 0)


def main() -> None:
    news, now, started = "", Fraction(0), dict[int, t2p.Step]()
    plan = t2p.solve(DOMAIN, t2p.Text(PROBLEM.format(news=news)), threads=1)
    failure: Fraction | None = None
    while steps := plan.plan:
        due = next_start(plan, started)
        if failure is not None and (due is None or due[0] >= failure):
            # A timed literal takes back the effect that did not come about.
            now, failure = failure, None
            news += f" (at {float(now)} (not (delivered tube)))"
            problem = t2p.Text(PROBLEM.format(news=news))
            future = [
                replace(step, time=max(step.time, now))
                for index, step in enumerate(steps)
                if index not in started
            ]
            known = [*started.values(), *future]
            plan = t2p.solve(DOMAIN, problem, from_plan=known, now=now, threads=1)
            print(f"{float(now):.3f}: the tube is lost; {plan.repair or plan.message}")
            started = {i: step for i, step in enumerate(plan.plan or ()) if step.time < now}
        elif due is not None:
            step = replace(steps[due[1]], time=max(due[0], now))
            if (step.action, step.arguments[1]) == ("pack", "box"):
                step = replace(step, duration=SLOW)
            elif (step.action, step.arguments[1]) == ("deliver", "tube") and not news:
                failure = time_of(step, "end") + MOMENT
            started[due[1]], now = step, step.time
            print(step)
        else:
            break

    problem = t2p.Text(PROBLEM.format(news=news))
    verdict = t2p.validate(DOMAIN, problem, plan=started.values(), now=now + MOMENT)
    if not verdict:
        raise SystemExit(verdict.message)
    print(f"All delivered by {float(verdict.makespan or 0):.3f}")


if __name__ == "__main__":
    main()
