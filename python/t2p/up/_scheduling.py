"""A scheduling problem as a planning problem, in which each activity is an action that runs once.

A constraint that one time is no later than another becomes a fact, which the first sets and the
second needs. An open interval asks for it from the very instant of a start, so no gap is added.
"""

from __future__ import annotations

from collections import OrderedDict
from fractions import Fraction

from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.model import (
    DurativeAction,
    EndTiming,
    FNode,
    GlobalStartTiming,
    OpenTimeInterval,
    Problem,
    StartTiming,
    TimeInterval,
    Timing,
)
from unified_planning.model.mixins import FluentsSetMixin, ObjectsSetMixin, UserTypesSetMixin
from unified_planning.model.scheduling import Activity, SchedulingProblem
from unified_planning.plans import Schedule, TimeTriggeredPlan

# An activity's name and whether its end is meant, or `None` for time 0; and a delay.
_Time = tuple[str | None, bool, Fraction]

_INSIDE = OpenTimeInterval(StartTiming(), EndTiming())


class Scheduling:
    """Raises `UPUnsupportedProblemTypeError` for a constraint that no fact can stand for."""

    def __init__(self, source: SchedulingProblem) -> None:
        if source.base_variables:
            raise UPUnsupportedProblemTypeError("t2p takes no variables outside activities")
        self._source = source
        self.problem = problem = Problem(source.name, source.environment)
        problem.discrete_time, problem.epsilon = source.discrete_time, source.epsilon
        # A scheduling problem lets a type and a fluent share a name, which `add_fluent` refuses.
        for part in (UserTypesSetMixin, ObjectsSetMixin, FluentsSetMixin):
            part._clone_to(source, problem)
        for fluent, value in source.explicit_initial_values.items():
            problem.set_initial_value(fluent, value)
        for metric in source.quality_metrics:
            problem.add_quality_metric(metric)
        for timing, effect in source.base_effects:
            problem._add_effect_instance(timing, effect)
        for interval, condition in source.base_conditions:
            problem.add_timed_goal(interval, condition)
        self._done: dict[str, FNode] = {}
        self._actions = {activity.name: self._action(activity) for activity in source.activities}
        for constraint, activity in source.all_constraints():
            self._constrain(constraint, activity)
        problem.add_actions(self._actions.values())

    def schedule(self, plan: TimeTriggeredPlan) -> Schedule:
        activities = {activity.name: activity for activity in self._source.activities}
        values = {}
        for start, instance, duration in plan.timed_actions:
            if (activity := activities.get(instance.action.name)) is not None:
                values[activity.start], values[activity.end] = start, start + duration
                values.update(zip(activity.parameters, instance.actual_parameters, strict=True))
        return Schedule(self._source.activities, values, self._source.environment)

    def _name(self, wish: str) -> str:
        while self.problem.has_name(wish) or any(a.name == wish for a in self._source.activities):
            wish += "_"
        return wish

    def _fact(self, *, holds: bool = False) -> FNode:
        name = self._name(f"mark{len(self.problem.fluents)}")
        return self.problem.add_fluent(name, default_initial_value=holds)()

    def _action(self, activity: Activity) -> DurativeAction:
        def own(timing: Timing) -> Timing:
            if timing.is_global() or timing.timepoint.container not in (None, activity.name):
                raise UPUnsupportedProblemTypeError(f"{timing} lies outside {activity.name}")
            return (StartTiming() if timing.is_from_start() else EndTiming()) + timing.delay

        parameters = OrderedDict((p.name, p.type) for p in activity.parameters)
        action = DurativeAction(activity.name, parameters, self.problem.environment)
        action.set_duration_constraint(activity.duration)
        for span, conditions in activity.conditions.items():
            ends = (own(span.lower), own(span.upper), span.is_left_open(), span.is_right_open())
            for condition in conditions:
                action.add_condition(TimeInterval(*ends), condition)
        for timing, effects in activity.effects.items():
            for effect in effects:
                action._add_effect_instance(own(timing), effect)
        waiting, self._done[activity.name] = self._fact(holds=True), self._fact()
        action.add_condition(StartTiming(), waiting)
        action.add_effect(StartTiming(), waiting, False)
        action.add_effect(EndTiming(), self._done[activity.name], True)
        self.problem.add_goal(self._done[activity.name])
        return action

    def _constrain(self, constraint: FNode, activity: Activity | None) -> None:
        sides = [_time(side) for side in constraint.args]
        if constraint.is_and():
            for part in constraint.args:
                self._constrain(part, activity)
        elif activity is not None and not _mentions_time(constraint):
            self._actions[activity.name].add_condition(StartTiming(), constraint)
        elif not (
            (constraint.is_le() or constraint.is_lt() and self.problem.discrete_time)
            and (first := sides[0]) is not None
            and (second := sides[1]) is not None
            and self._precede(first[:2], first[2] - second[2] + constraint.is_lt(), second[:2])
        ):
            raise UPUnsupportedProblemTypeError(f"t2p cannot take the constraint {constraint}")

    def _length(self, name: str) -> Fraction | None:
        bounds = self._actions[name].duration
        is_fixed = bounds.lower == bounds.upper and bounds.lower.is_constant()
        return Fraction(bounds.lower.constant_value()) if is_fixed else None

    def _precede(
        self, first: tuple[str | None, bool], lag: Fraction, second: tuple[str | None, bool]
    ) -> bool:
        """Makes the second time come at least `lag` after the first, if a fact can."""
        (name, at_end), (other, other_at_end) = first, second
        if other is None:
            if name is None or lag > 0 or not self.problem.discrete_time:
                return False
            # A timed goal reads the state before its instant.
            self.problem.add_timed_goal(GlobalStartTiming(1 - lag), self._mark(name, at_end, 0))
            return True
        if other_at_end:
            if (length := self._length(other)) is None:
                return False
            lag -= length
        if name is None:
            if lag <= 0:
                return True
            fact = self._fact()
            self.problem.add_timed_effect(GlobalStartTiming(lag), fact, True)
        else:
            if (length := self._length(name)) is not None:
                lag += length if at_end else 0
                at_end = lag >= length
                lag -= length if at_end else 0
            elif lag > 0 and not at_end:
                return False
            if lag < 0 or name == other:
                return False
            fact = self._mark(name, at_end, lag)
        shortest = self._actions[other].duration.lower
        lasts = shortest.is_constant() and shortest.constant_value() > 0
        self._actions[other].add_condition(_INSIDE if lasts else StartTiming(), fact)
        return True

    def _mark(self, name: str, at_end: bool, delay: Fraction | int) -> FNode:
        """A fact that holds from this time of the activity on."""
        if at_end and delay == 0:
            return self._done[name]
        fact = self._fact()
        if at_end:
            wait = DurativeAction(self._name(f"wait_{fact}"), _env=self.problem.environment)
            wait.set_fixed_duration(delay)
            wait.add_condition(_INSIDE, self._done[name])
            wait.add_effect(EndTiming(), fact, True)
            self._actions[wait.name] = wait
        else:
            self._actions[name].add_effect(StartTiming(delay), fact, True)
        return fact


def _mentions_time(node: FNode) -> bool:
    return node.is_timing_exp() or any(map(_mentions_time, node.args))


def _time(node: FNode) -> _Time | None:
    """`None` unless the node is a constant, or a time point and a constant."""
    if node.is_int_constant() or node.is_real_constant():
        return None, False, Fraction(node.constant_value())
    if node.is_timing_exp():
        timing = node.timing()
        name, at_end = timing.timepoint.container, timing.is_from_end()
        return None if name is None and at_end else (name, at_end, Fraction(timing.delay))
    if (node.is_plus() or node.is_minus()) and len(node.args) == 2:
        left, right = map(_time, node.args)
        if left and right and right[0] is None:
            return left[0], left[1], left[2] + (right[2] if node.is_plus() else -right[2])
        if left and right and left[0] is None and node.is_plus():
            return right[0], right[1], right[2] + left[2]
    return None
