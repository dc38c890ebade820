"""`solve` and `validate`. Each option is the command line's flag of the same name.

`from_plan` stands for `--from`.
"""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypedDict

from t2p._program import Input, Text, run
from t2p._result import Result, Step

if TYPE_CHECKING:
    from typing_extensions import Unpack

File = str | os.PathLike[str]
Plan = Input | Result | Iterable[Step]


class CommonOptions(TypedDict, total=False):
    time_limit: float | None
    memory_limit: int | None
    epsilon: Fraction | float | None
    delta: Fraction | float | None
    strict: bool
    gantt: File | None
    time: Literal["continuous", "discrete"] | None
    tolerance: Fraction | float | None
    now: Fraction | float | None


class SolveOptions(CommonOptions, total=False):
    search: Literal["auto", "lg", "wa"]
    weight: float | None
    threads: int | None
    first: bool
    optimal: bool
    gap: float | None
    seed: int | None
    self_overlap: bool
    from_plan: Plan | None


class ValidateOptions(CommonOptions, total=False):
    forbid_self_overlap: bool
    trace: bool
    state_at: Fraction | float | None


def _input(plan: Plan) -> Input:
    if isinstance(plan, (str, os.PathLike, Text)):
        return plan
    if not isinstance(plan, Result):
        return Text("".join(f"{step}\n" for step in plan))
    if plan.plan_text is None:
        raise ValueError(f"a result with the status {plan.status} holds no plan")
    return Text(plan.plan_text)


def _solve(
    files: Iterable[Input], options: SolveOptions, *, anytime: bool
) -> Generator[Result, None, None]:
    plan = options.get("from_plan")
    start = None if plan is None else _input(plan)
    return run("solve", files, {"anytime": anytime, **options, "from_plan": None, "from": start})


def solve(*files: Input, **options: Unpack[SolveOptions]) -> Result:
    """Finds a plan for a PDDL domain and problem, or for ANML files.

    Raises `Error` for bad input. Having no plan is no error: see the result's `status`.
    """
    return list(_solve(files, options, anytime=False))[-1]


def solve_anytime(*files: Input, **options: Unpack[SolveOptions]) -> Generator[Result, None, None]:
    """Yields better and better plans, then a `final` result that repeats the best.

    Closing the generator stops the search.
    """
    return _solve(files, options, anytime=True)


def validate(*files: Input, plan: Plan, **options: Unpack[ValidateOptions]) -> Result:
    """Judges a plan, which is a file, a text, a result of `solve` or a list of steps."""
    return list(run("validate", (*files, _input(plan)), options))[-1]
