"""What a result's orderings give unified-planning: a network, and room to keep its epsilon."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from unified_planning.model import DurativeAction, Problem, TimepointKind
from unified_planning.plans import STNPlan, STNPlanNode, TimeTriggeredPlan

from t2p import Moment, Result
from t2p.up._retime import Rule, Starts, settle, timed, timings


def network(plan: TimeTriggeredPlan, result: Result) -> STNPlan:
    """`plan` has the result's steps, in its order."""
    steps = plan.timed_actions
    origin = STNPlanNode(TimepointKind.GLOBAL_START)

    def node(moment: Moment) -> STNPlanNode:
        kind = TimepointKind.START if moment.at == "start" else TimepointKind.END
        return STNPlanNode(kind, steps[moment.step][1])

    bounds: list[tuple[STNPlanNode, Fraction | None, Fraction | None, STNPlanNode]] = [
        (node(ordering.before), ordering.gap, None, node(ordering.after))
        for ordering in result.orderings
    ]
    for index, step in enumerate(result.plan or ()):
        start = node(Moment(index, "start"))
        bounds.append((origin, step.earliest_start, step.latest_start, start))
        if step.duration is not None:
            bounds.append((start, step.duration, step.duration, node(Moment(index, "end"))))
    return STNPlan(bounds, plan.environment)


def spaced(problem: Problem, plan: TimeTriggeredPlan, result: Result) -> TimeTriggeredPlan | None:
    """Puts steps off until all events that differ in time are the problem's epsilon apart.

    t2p parts only those that interfere. `plan` has the result's steps, in its order.
    """
    epsilon = problem.epsilon
    rules, events = list(_rules(result)), list(_events(problem, plan))
    own: Starts = {index: step[0] for index, step in enumerate(plan.timed_actions)}
    starts = settle({None: Fraction(0), **own}, rules)
    # Each round settles one pair for good, and a pushed step seldom meets many more.
    for _ in range(16 * len(events)):
        if starts is None:
            break
        times = sorted(((starts[s] + at, s, at) for s, at in events), key=lambda event: event[0])
        close = next(((a, b) for a, b in pairwise(times) if 0 < b[0] - a[0] < epsilon), None)
        if close is None:
            return timed(plan, starts)
        (_, first, early), (_, second, late) = close
        apart = [(first, second, early - late + epsilon)]
        together = [(first, second, early - late), (second, first, late - early)]
        swapped = [(second, first, late - early + epsilon)]
        for more in (apart, together, swapped):
            if (settled := settle(starts, rules + more)) is not None:
                rules += more
                break
        starts = settled
    return None


def _rules(result: Result) -> Iterator[Rule]:
    steps = result.plan or ()
    for ordering in result.orderings:
        before, after = (
            (steps[moment.step].duration or 0) if moment.at == "end" else 0
            for moment in (ordering.before, ordering.after)
        )
        yield ordering.before.step, ordering.after.step, before + ordering.gap - after
    for index, step in enumerate(steps):
        if step.latest_start is not None:
            yield index, None, -step.latest_start


def _events(problem: Problem, plan: TimeTriggeredPlan) -> Iterator[tuple[int | None, Fraction]]:
    yield None, Fraction(0)
    yield from ((None, timing.delay) for timing in timings(problem) if timing.is_from_start())
    for index, (_, instance, duration) in enumerate(plan.timed_actions):
        yield index, Fraction(0)
        if isinstance(instance.action, DurativeAction):
            yield index, duration
            for timing in timings(instance.action):
                yield index, timing.delay + (0 if timing.is_from_start() else duration)
