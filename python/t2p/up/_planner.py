"""The planners: unified-planning's calls and results, in terms of `t2p.solve`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from typing import IO, TYPE_CHECKING

from unified_planning.engines import (
    AnytimeGuarantee,
    Engine,
    LogLevel,
    LogMessage,
    OptimalityGuarantee,
    PlanGenerationResult,
)
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines.mixins import (
    AnytimePlannerMixin,
    OneshotPlannerMixin,
    PlanRepairerMixin,
)
from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.model import AbstractProblem, Problem, ProblemKind
from unified_planning.model.scheduling import SchedulingProblem
from unified_planning.plans import Plan, PlanKind, TimeTriggeredPlan

import t2p
from t2p.up import _kinds
from t2p.up._orderings import network, spaced
from t2p.up._retime import retime
from t2p.up._scheduling import Scheduling
from t2p.up._task import Task, logs_of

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


class Planner(Engine, OneshotPlannerMixin, AnytimePlannerMixin, PlanRepairerMixin):
    """A one-shot planner, an anytime planner and a plan repairer.

    Its parameters are the options of `t2p.solve`. With `stn`, each plan is an `STNPlan`.
    """

    NAME = "t2p"

    def __init__(self, *, stn: bool = False, **options: Unpack[t2p.SolveOptions]) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        AnytimePlannerMixin.__init__(self)
        self._stn, self._options = stn, options

    @property
    def name(self) -> str:
        return self.NAME

    @staticmethod
    def supported_kind() -> ProblemKind:
        return _kinds.kind(_kinds.SCHEDULING | _kinds.PDDL)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return _kinds.fits(problem_kind)

    @staticmethod
    def supports_plan(plan_kind: PlanKind) -> bool:
        return plan_kind in (PlanKind.SEQUENTIAL_PLAN, PlanKind.TIME_TRIGGERED_PLAN)

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        return optimality_guarantee == OptimalityGuarantee.SATISFICING

    @staticmethod
    def ensures(anytime_guarantee: AnytimeGuarantee) -> bool:
        return anytime_guarantee == AnytimeGuarantee.INCREASING_QUALITY

    def _solve(
        self,
        problem: AbstractProblem,
        heuristic: object = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
        warm_start_plan: Plan | None = None,
    ) -> PlanGenerationResult:
        if heuristic is not None:
            warnings.warn("t2p ignores a custom heuristic", stacklevel=3)
        results = self._results(problem, timeout, output_stream, warm_start_plan, anytime=False)
        return list(results)[-1]

    def _get_solutions(
        self,
        problem: AbstractProblem,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
        warm_start_plan: Plan | None = None,
    ) -> Iterator[PlanGenerationResult]:
        return self._results(problem, timeout, output_stream, warm_start_plan, anytime=True)

    _solve_with_params = _solve
    _get_solutions_with_params = _get_solutions

    def _repair(self, problem: AbstractProblem, plan: Plan) -> PlanGenerationResult:
        return self._solve(problem, warm_start_plan=plan)

    def _results(
        self,
        source: AbstractProblem,
        timeout: float | None,
        stream: IO[str] | None,
        start: Plan | None,
        *,
        anytime: bool,
    ) -> Iterator[PlanGenerationResult]:
        began = time.monotonic()
        try:
            scheduling = Scheduling(source) if isinstance(source, SchedulingProblem) else None
            problem = scheduling.problem if scheduling else source
            task, options = Task(problem), self._options_for(problem)
            if start is not None and self.supports_plan(start.kind):
                options["from_plan"] = [step for step, _ in task.steps(start)]
            elif start is not None:
                warnings.warn(f"t2p cannot start from a {start.kind.name}", stacklevel=4)
            if timeout is not None:
                options["time_limit"] = left = timeout - (time.monotonic() - began)
                if left <= 0:
                    yield PlanGenerationResult(Status.TIMEOUT, None, self.name)
                    return
            results = (
                t2p.solve_anytime(*task.files, **options)
                if anytime
                else (result for result in [t2p.solve(*task.files, **options)])
            )
            with closing(results):
                for result in results:
                    if stream is not None:
                        stream.write(result.plan_text or f"; {result.message or result.status}\n")
                    converted = self._convert(result, task, problem, scheduling)
                    if result.final or converted.plan is not None:
                        yield converted
        except (UPUnsupportedProblemTypeError, t2p.Error) as error:
            is_fault = isinstance(error, t2p.Error)
            status = Status.INTERNAL_ERROR if is_fault else Status.UNSUPPORTED_PROBLEM
            logs = [LogMessage(LogLevel.ERROR, str(error))]
            yield PlanGenerationResult(status, None, self.name, log_messages=logs)

    def _options_for(self, problem: Problem) -> t2p.SolveOptions:
        epsilon = problem.epsilon or (1 if problem.discrete_time else None)
        return {"epsilon": epsilon, "self_overlap": problem.self_overlapping, **self._options}

    def _convert(
        self, result: t2p.Result, task: Task, problem: Problem, scheduling: Scheduling | None
    ) -> PlanGenerationResult:
        found = None if result.plan is None else task.plan(result.plan, timed_anyway=self._stn)
        plan, logs = found, logs_of(result)
        if isinstance(found, TimeTriggeredPlan):
            plan = self._fit(found, result, problem, logs)
        # Both of these are put to t2p under rules a little stricter than their own.
        is_exact = scheduling is None and not problem.kind.has_temporal_oversubscription()
        status = _STATUS.get(result.status, Status.INTERNAL_ERROR)
        if not result.final:
            status = Status.INTERMEDIATE
        elif plan is None and (found is not None or result.status == "unsolvable" and scheduling):
            status = Status.UNSOLVABLE_INCOMPLETELY
        elif plan is not None and problem.quality_metrics:
            meets_bound = is_exact or scheduling is not None and result.bound == result.metric
            status = self._status(proved=result.optimal and meets_bound and plan == found)
        if plan is not None and scheduling is not None:
            plan = scheduling.schedule(plan)
        elif plan is not None and self._stn:
            plan = network(found, result)
        figures = {
            **result.statistics,
            "engine_internal_time": result.statistics.get("total_seconds"),
            "delta": result.delta,
            "end": result.end,
            "semantics": result.semantics,
            "bound": result.bound,
        }
        metrics = {name: str(value) for name, value in figures.items() if value is not None}
        return PlanGenerationResult(status, plan, self.name, metrics, logs)

    def _status(self, *, proved: bool) -> Status:
        return Status.SOLVED_OPTIMALLY if proved else Status.SOLVED_SATISFICING

    def _fit(
        self, plan: TimeTriggeredPlan, result: t2p.Result, problem: Problem, logs: list[LogMessage]
    ) -> TimeTriggeredPlan | None:
        """The plan as unified-planning needs it, or `None` and a message in the log."""
        epsilon = Fraction(str(self._options_for(problem)["epsilon"] or _EPSILON))
        fitted = retime(problem, plan, result.plan_text or "", epsilon)
        fault = "holds only with its durations rounded"
        if fitted is not None and problem.epsilon:
            if (fitted.extract_epsilon(problem) or problem.epsilon) < problem.epsilon:
                fitted = spaced(problem, plan, result)
                fault = "has two events less than the problem's epsilon apart, and no room"
        if fitted is not None and problem.discrete_time:
            times = (t for start, _, length in fitted.timed_actions for t in (start, length or 0))
            if any(t.denominator != 1 for t in times):
                fitted, fault = None, "has a time that is no whole number; try `delta=1`"
        if fitted is None:
            logs.append(LogMessage(LogLevel.INFO, f"the plan found {fault}:\n{result.plan_text}"))
        return fitted


class OptimalPlanner(Planner):
    """Goes on until its plan is proved best. A plan without that proof has the status `TIMEOUT`."""

    NAME = "t2p-opt"

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        return True

    @staticmethod
    def is_anytime_planner() -> bool:
        return False

    def _options_for(self, problem: Problem) -> t2p.SolveOptions:
        return {**super()._options_for(problem), "optimal": bool(problem.quality_metrics)}

    def _status(self, *, proved: bool) -> Status:
        return Status.SOLVED_OPTIMALLY if proved else Status.TIMEOUT
