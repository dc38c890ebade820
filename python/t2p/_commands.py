"""`solve` and `validate`. Each option is the command line's flag of the same name."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Generator, Iterable
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict

from t2p._program import run
from t2p._result import Result, Step

if TYPE_CHECKING:
    from typing_extensions import Unpack

File = str | os.PathLike[str]


class CommonOptions(TypedDict, total=False):
    time_limit: float | None
    memory_limit: int | None
    epsilon: Fraction | float | None
    delta: Fraction | float | None
    strict: bool
    gantt: File | None


class SolveOptions(CommonOptions, total=False):
    search: Literal["auto", "lg", "wa"]
    weight: float | None
    threads: int | None


class ValidateOptions(CommonOptions, total=False):
    forbid_self_overlap: bool


def solve(*files: File, **options: Unpack[SolveOptions]) -> Result:
    """Finds a plan for a PDDL domain and problem, or for ANML files.

    Raises `Error` for bad input. Having no plan is no error: see the result's `status`.
    """
    return list(run("solve", files, options))[-1]


def solve_anytime(*files: File, **options: Unpack[SolveOptions]) -> Generator[Result, None, None]:
    """Yields better and better plans, then a `final` result that repeats the best.

    Closing the generator stops the search.
    """
    return run("solve", files, {**options, "anytime": True})


def validate(
    *files: File, plan: File | Result | Iterable[Step], **options: Unpack[ValidateOptions]
) -> Result:
    """Judges a plan, which is a file, a result of `solve` or a list of steps."""
    if isinstance(plan, (str, os.PathLike)):
        return list(run("validate", (*files, plan), options))[-1]
    if isinstance(plan, Result):
        if plan.plan_text is None:
            raise ValueError(f"a result with the status {plan.status} holds no plan")
        text = plan.plan_text
    else:
        text = "".join(f"{step}\n" for step in plan)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan")
        path.write_text(text, encoding="utf-8")
        return validate(*files, plan=path, **options)
