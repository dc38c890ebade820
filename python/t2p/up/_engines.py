"""The engines: unified-planning's calls and results, in terms of `t2p.solve` and `t2p.validate`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, TYPE_CHECKING

from unified_planning.engines import (
    AnytimeGuarantee,
    Engine,
    FailedValidationReason,
    LogLevel,
    LogMessage,
    OptimalityGuarantee,
    PlanGenerationResult,
    ValidationResult,
    ValidationResultStatus,
)
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines.mixins import (
    AnytimePlannerMixin,
    OneshotPlannerMixin,
    PlanValidatorMixin,
)
from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.model import Problem, ProblemKind
from unified_planning.plans import ActionInstance, Plan, PlanKind, TimeTriggeredPlan

import t2p
from t2p._program import run
from t2p._result import decimal
from t2p.up import _kinds
from t2p.up._retime import retime
from t2p.up._task import Task

if TYPE_CHECKING:
    from typing_extensions import Unpack

_EPSILON = Fraction(1, 1000)
_STATUS = {
    "solved": Status.SOLVED_SATISFICING,
    "unsolvable": Status.UNSOLVABLE_PROVEN,
    "no_plan": Status.UNSOLVABLE_INCOMPLETELY,
    "time_limit": Status.TIMEOUT,
    "memory_limit": Status.MEMOUT,
    "unsupported": Status.UNSUPPORTED_PROBLEM,
}


def _logs(result: t2p.Result) -> list[LogMessage]:
    logs = [
        LogMessage(LogLevel.WARNING if d.severity == "warning" else LogLevel.ERROR, d.rendered)
        for d in result.diagnostics
    ]
    return logs + ([LogMessage(LogLevel.INFO, result.message)] if result.message else [])


def _smallest_gap(plan: Plan | None, problem: Problem) -> Fraction | None:
    return plan.extract_epsilon(problem) if isinstance(plan, TimeTriggeredPlan) else None


def _fits_one_language(kind: ProblemKind) -> bool:
    return any(kind <= _kinds.kind(language) for language in (_kinds.ANML, _kinds.PDDL))


class Planner(Engine, OneshotPlannerMixin, AnytimePlannerMixin):
    """A one-shot and anytime planner. Its parameters are the options of `t2p.solve`."""

    NAME = "t2p"

    def __init__(self, **options: Unpack[t2p.SolveOptions]) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        AnytimePlannerMixin.__init__(self)
        self._options = options

    @property
    def name(self) -> str:
        return self.NAME

    @staticmethod
    def supported_kind() -> ProblemKind:
        return _kinds.kind(_kinds.ANML | _kinds.PDDL)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return _fits_one_language(problem_kind)

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        return optimality_guarantee == OptimalityGuarantee.SATISFICING

    @staticmethod
    def ensures(anytime_guarantee: AnytimeGuarantee) -> bool:
        return anytime_guarantee == AnytimeGuarantee.INCREASING_QUALITY

    def _solve(
        self,
        problem: Problem,
        heuristic: object = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> PlanGenerationResult:
        if heuristic is not None:
            warnings.warn("t2p ignores a custom heuristic", stacklevel=3)
        return list(self._results(problem, timeout, output_stream, anytime=False))[-1]

    def _get_solutions(
        self, problem: Problem, timeout: float | None = None, output_stream: IO[str] | None = None
    ) -> Iterator[PlanGenerationResult]:
        return self._results(problem, timeout, output_stream, anytime=True)

    def _results(
        self, problem: Problem, timeout: float | None, stream: IO[str] | None, *, anytime: bool
    ) -> Iterator[PlanGenerationResult]:
        began = time.monotonic()
        try:
            with TemporaryDirectory() as folder:
                task = Task(problem, Path(folder))
                options = {"epsilon": problem.epsilon or None, **self._options, "anytime": anytime}
                if timeout is not None:
                    options["time_limit"] = left = timeout - (time.monotonic() - began)
                    if left <= 0:
                        yield PlanGenerationResult(Status.TIMEOUT, None, self.name)
                        return
                with closing(run("solve", task.files, options)) as results:
                    for result in results:
                        if stream is not None:
                            stream.write(
                                result.plan_text or f"; {result.message or result.status}\n"
                            )
                        converted = self._convert(result, task, problem)
                        if result.final or converted.plan is not None:
                            yield converted
        except (UPUnsupportedProblemTypeError, t2p.Error) as error:
            status = (
                Status.INTERNAL_ERROR
                if isinstance(error, t2p.Error)
                else Status.UNSUPPORTED_PROBLEM
            )
            logs = [LogMessage(LogLevel.ERROR, str(error))]
            yield PlanGenerationResult(status, None, self.name, log_messages=logs)

    def _convert(self, result: t2p.Result, task: Task, problem: Problem) -> PlanGenerationResult:
        status = _STATUS.get(result.status, Status.INTERNAL_ERROR)
        plan = None if result.plan is None else task.plan(result.plan)
        logs = _logs(result)
        if isinstance(plan, TimeTriggeredPlan):
            plan = self._fit(plan, result, problem, logs)
            status = Status.UNSOLVABLE_INCOMPLETELY if plan is None else status
        figures = {
            **result.statistics,
            "engine_internal_time": result.statistics.get("total_seconds"),
            "delta": result.delta,
            "end": result.end,
        }
        metrics = {name: str(value) for name, value in figures.items() if value is not None}
        status = status if result.final else Status.INTERMEDIATE
        return PlanGenerationResult(status, plan, self.name, metrics, logs)

    def _fit(
        self, plan: TimeTriggeredPlan, result: t2p.Result, problem: Problem, logs: list[LogMessage]
    ) -> TimeTriggeredPlan | None:
        """The plan as unified-planning needs it, or `None` and a message in the log."""
        epsilon = Fraction(str(self._options.get("epsilon") or problem.epsilon or _EPSILON))
        fitted = retime(problem, plan, result.plan_text or "", epsilon)
        # A problem's epsilon separates all events, and t2p's only those that interfere.
        gap = _smallest_gap(fitted, problem) if problem.epsilon else None
        if fitted is None:
            fault = "holds only with its durations rounded"
        elif gap is not None and gap < problem.epsilon:
            fault = f"has two events {gap} apart, less than the problem's epsilon"
        else:
            return fitted
        logs.append(LogMessage(LogLevel.INFO, f"the plan found {fault}:\n{result.plan_text}"))
        return None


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
        return _kinds.kind((_kinds.ANML | _kinds.PDDL) - _kinds.HYBRID)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return _fits_one_language(problem_kind) and not problem_kind.features & _kinds.HYBRID

    @staticmethod
    def supports_plan(plan_kind: PlanKind) -> bool:
        return plan_kind in (PlanKind.SEQUENTIAL_PLAN, PlanKind.TIME_TRIGGERED_PLAN)

    def _validate(self, problem: Problem, plan: Plan) -> ValidationResult:
        # With no epsilon in the problem, any gap is wide enough.
        gap = min(_smallest_gap(plan, problem) or 1, 1)
        options: t2p.ValidateOptions = {
            "epsilon": problem.epsilon or Fraction(gap) / 2,
            "forbid_self_overlap": not problem.self_overlapping,
            **self._options,
        }
        try:
            with TemporaryDirectory() as folder:
                task = Task(problem, Path(folder))
                steps = task.steps(plan)
                result = t2p.validate(*task.files, plan=[step for step, _ in steps], **options)
        except (UPUnsupportedProblemTypeError, t2p.Error) as error:
            logs = [LogMessage(LogLevel.ERROR, str(error))]
            return ValidationResult(ValidationResultStatus.UNKNOWN, self.name, logs)
        if result.failure is not None:
            return self._invalid(result, result.failure, steps)
        status = ValidationResultStatus.VALID if result else ValidationResultStatus.UNKNOWN
        values = None if result.metric is None else {problem.quality_metrics[0]: result.metric}
        return ValidationResult(status, self.name, _logs(result), values)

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
        return ValidationResult(status, self.name, _logs(result), None, reason, culprit)
