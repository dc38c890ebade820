"""A unified-planning problem as texts that t2p reads, and the translation of its plans."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from unified_planning.engines import LogLevel, LogMessage
from unified_planning.exceptions import UPException, UPUnsupportedProblemTypeError
from unified_planning.model import FNode, Problem, Type
from unified_planning.plans import ActionInstance, Plan, SequentialPlan, TimeTriggeredPlan

from t2p import Result, Step
from t2p.up import _kinds
from t2p.up._anml import Anml
from t2p.up._pddl import Pddl


class Task:
    """Raises `UPUnsupportedProblemTypeError` if neither language can hold the problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        kind = problem.kind
        self.is_sequential = not kind.features & (
            _kinds.HYBRID
            | {
                "CONTINUOUS_TIME",
                "DISCRETE_TIME",
                "TEMPORAL_OVERSUBSCRIPTION",
                "TIMED_EFFECTS",
                "TIMED_GOALS",
            }
        )
        if len(problem.quality_metrics) > 1:
            raise UPUnsupportedProblemTypeError("t2p takes one metric at most")
        self._text: Anml | Pddl
        if kind <= _kinds.kind(_kinds.ANML):
            self._text = Anml(problem, sequential=self.is_sequential)
        elif kind <= _kinds.kind(_kinds.PDDL):
            self._text = Pddl(problem, sequential=self.is_sequential)
        else:
            never = kind.features - _kinds.ANML - _kinds.PDDL
            together = kind.features - (_kinds.ANML & _kinds.PDDL)
            names = ", ".join(sorted(never)) or " with ".join(sorted(together))
            raise UPUnsupportedProblemTypeError(f"t2p does not support {names}")
        try:
            self.files = self._text.write()
        except UPException as refusal:
            raise UPUnsupportedProblemTypeError(str(refusal)) from None

    def plan(self, steps: Iterable[Step], *, timed_anyway: bool = False) -> Plan:
        timed = [(step.time, self._instance(step), step.duration) for step in steps]
        if self.is_sequential and not timed_anyway:
            return SequentialPlan([entry[1] for entry in timed], self._problem.environment)
        return TimeTriggeredPlan(timed, self._problem.environment)

    def _instance(self, step: Step) -> ActionInstance:
        action = self._text.item(step.action)
        pairs = zip(step.arguments, action.parameters, strict=True)
        return ActionInstance(action, [self._value(name, p.type) for name, p in pairs])

    def _value(self, name: str, ty: Type) -> FNode:
        expressions = self._problem.environment.expression_manager
        if ty.is_user_type():
            return expressions.ObjectExp(self._text.item(name))
        return expressions.Bool(name == "true") if ty.is_bool_type() else expressions.Int(int(name))

    def steps(self, plan: Plan) -> list[tuple[Step, ActionInstance]]:
        """Each step beside what it stands for. A sequential plan takes one step a time unit."""
        if isinstance(plan, SequentialPlan):
            timed = [(Fraction(i), instance, None) for i, instance in enumerate(plan.actions)]
        else:
            timed = plan.timed_actions
        return [
            (
                Step(time, self._text.name(instance.action), self._arguments(instance), length),
                instance,
            )
            for time, instance, length in timed
        ]

    def _arguments(self, instance: ActionInstance) -> tuple[str, ...]:
        return tuple(
            self._text.name(value.object()) if value.is_object_exp() else str(value)
            for value in instance.actual_parameters
        )


def logs_of(result: Result) -> list[LogMessage]:
    logs = [
        LogMessage(LogLevel.WARNING if d.severity == "warning" else LogLevel.ERROR, d.rendered)
        for d in result.diagnostics
    ]
    return logs + ([LogMessage(LogLevel.INFO, result.message)] if result.message else [])
