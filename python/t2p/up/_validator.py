"""The plan validator: unified-planning's calls and results, in terms of `t2p.validate`."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from unified_planning.engines import (
    Engine,
    FailedValidationReason,
    LogLevel,
    LogMessage,
    ValidationResult,
    ValidationResultStatus,
)
from unified_planning.engines.mixins import PlanValidatorMixin
from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.model import Problem, ProblemKind
from unified_planning.plans import ActionInstance, Plan, PlanKind, TimeTriggeredPlan

import t2p
from t2p._result import decimal
from t2p.up import _kinds
from t2p.up._task import Task, logs_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

# t2p would judge these in a way of its own.
_LEFT_OUT = _kinds.HYBRID | {"DISCRETE_TIME", "TEMPORAL_OVERSUBSCRIPTION", "SCHEDULING"}


class Validator(Engine, PlanValidatorMixin):
    """A plan validator. Its parameters are the options of `t2p.validate`.

    It takes no processes or events, since a plan of unified-planning cannot say when it ends.
    """

    NAME = "t2p-validator"

    def __init__(self, **options: Unpack[t2p.ValidateOptions]) -> None:
        Engine.__init__(self)
        self._options = options

    @property
    def name(self) -> str:
        return self.NAME

    @staticmethod
    def supported_kind() -> ProblemKind:
        return _kinds.kind((_kinds.ANML | _kinds.PDDL) - _LEFT_OUT)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return not problem_kind.features & _LEFT_OUT and _kinds.fits(problem_kind)

    @staticmethod
    def supports_plan(plan_kind: PlanKind) -> bool:
        return plan_kind in (PlanKind.SEQUENTIAL_PLAN, PlanKind.TIME_TRIGGERED_PLAN)

    def _validate(self, problem: Problem, plan: Plan) -> ValidationResult:
        # With no epsilon in the problem, any gap is wide enough.
        smallest = plan.extract_epsilon(problem) if isinstance(plan, TimeTriggeredPlan) else None
        gap = min(smallest or 1, 1)
        options: t2p.ValidateOptions = {
            "epsilon": problem.epsilon or Fraction(gap) / 2,
            "forbid_self_overlap": not problem.self_overlapping,
            **self._options,
        }
        try:
            task = Task(problem)
            steps = task.steps(plan)
            result = t2p.validate(*task.files, plan=[step for step, _ in steps], **options)
        except (UPUnsupportedProblemTypeError, t2p.Error) as error:
            logs = [LogMessage(LogLevel.ERROR, str(error))]
            return ValidationResult(ValidationResultStatus.UNKNOWN, self.name, logs)
        if result.failure is not None:
            return self._invalid(result, result.failure, steps)
        status = ValidationResultStatus.VALID if result else ValidationResultStatus.UNKNOWN
        values = None if result.metric is None else {problem.quality_metrics[0]: result.metric}
        return ValidationResult(status, self.name, logs_of(result), values)

    def _invalid(
        self, result: t2p.Result, failure: t2p.Failure, steps: list[tuple[t2p.Step, ActionInstance]]
    ) -> ValidationResult:
        reason, culprit = FailedValidationReason.UNSATISFIED_GOALS, None
        if len(failure.steps) > 1:
            reason = FailedValidationReason.MUTEX_CONFLICT
        elif failure.steps:
            instances = {(decimal(s.time), s.action, s.arguments): found for s, found in steps}
            step = failure.steps[0]
            reason = FailedValidationReason.INAPPLICABLE_ACTION
            culprit = instances.get((decimal(step.time), step.action, step.arguments))
        status = ValidationResultStatus.INVALID
        return ValidationResult(status, self.name, logs_of(result), None, reason, culprit)
