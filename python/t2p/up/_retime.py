"""Fits a plan's start times to its exact durations.

t2p times a plan for its durations as printed, such as 3.333, and unified-planning wants 10/3.
Without continuous change, only the order of a plan's events decides whether it is valid. So
the starts are put off by as little as keeps that order.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise, product

from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.model import Action, DurativeAction, Problem, Timing
from unified_planning.plans import TimeTriggeredPlan

# The step, or `None` for the problem's own timeline, and the exact time since its start.
_Event = tuple[int | None, Fraction]
# The second event is at least this long after the first.
_Tie = tuple[_Event, _Event, Fraction]
# The second step starts at least this long after the first.
Rule = tuple[int | None, int | None, Fraction]
Starts = dict[int | None, Fraction]


def retime(
    problem: Problem, plan: TimeTriggeredPlan, text: str, epsilon: Fraction
) -> TimeTriggeredPlan | None:
    """The plan with new start times, or `None` if none keep the order of the events in `text`."""
    steps = plan.timed_actions
    found = re.findall(r"^[\d.]+: \(.*\)(?: \[(.*)\])?$", text, re.MULTILINE)
    printed = [Fraction(duration) if duration else None for duration in found]
    if all(step[2] == duration for step, duration in zip(steps, printed, strict=True)):
        return plan
    instants: defaultdict[Fraction, set[_Event]] = defaultdict(set)
    for timing in timings(problem):
        if timing.is_from_start():
            instants[timing.delay].add((None, timing.delay))
    for index, ((start, instance, exact), rounded) in enumerate(zip(steps, printed, strict=True)):
        instants[start].add((index, Fraction(0)))
        if isinstance(instance.action, DurativeAction):
            instants[start + rounded].add((index, exact))
            for timing in timings(instance.action):
                as_printed, offset = (0, 0) if timing.is_from_start() else (rounded, exact)
                instants[start + as_printed + timing.delay].add((index, offset + timing.delay))

    order = sorted(instants)
    apart = [
        (first, second, min(epsilon, later - time))
        for time, later in pairwise(order)
        for first, second in product(instants[time], instants[later])
    ]
    ties = [(a, b, Fraction(0)) for time in order for a, b in product(instants[time], repeat=2)]
    if (fitted := _earliest(plan, apart + ties)) is not None:
        return fitted
    # Two events may coincide only through rounding. Parting them can spoil the plan.
    starts_last = [tie for tie in ties if tie[0][1] != 0 and tie[1][1] == 0]
    fitted = _earliest(plan, apart + starts_last)
    judge = TimeTriggeredPlanValidator(environment=problem.environment)
    trusted = (
        fitted is not None and judge.supports(problem.kind) and judge.validate(problem, fitted)
    )
    return fitted if trusted else None


def timings(owner: Problem | Action) -> Iterator[Timing]:
    is_problem = isinstance(owner, Problem)
    yield from owner.timed_effects if is_problem else owner.effects
    for interval in owner.timed_goals if is_problem else owner.conditions:
        yield from (interval.lower, interval.upper)


def _earliest(plan: TimeTriggeredPlan, ties: list[_Tie]) -> TimeTriggeredPlan | None:
    rules = [(first[0], second[0], first[1] + gap - second[1]) for first, second, gap in ties]
    own: Starts = {index: step[0] for index, step in enumerate(plan.timed_actions)}
    starts = settle({None: Fraction(0), **own}, rules)
    return None if starts is None else timed(plan, starts)


def timed(plan: TimeTriggeredPlan, starts: Starts) -> TimeTriggeredPlan:
    steps = [(starts[index], *step[1:]) for index, step in enumerate(plan.timed_actions)]
    return TimeTriggeredPlan(sorted(steps, key=lambda step: step[0]), plan.environment)


def settle(starts: Starts, rules: list[Rule]) -> Starts | None:
    """The least starts from these on that keep the rules, if there are any."""
    starts = dict(starts)
    for _ in range(len(starts) + 1):
        settled = True
        for first, second, gap in rules:
            if starts[first] + gap > starts[second]:
                if second is None:
                    return None
                starts[second], settled = starts[first] + gap, False
        if settled:
            return starts
    return None
