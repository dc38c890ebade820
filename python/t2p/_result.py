"""The program's JSON output as typed values, with every time exact."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any

# A fraction with no finite decimal form is written to this many places.
_PLACES = 30


def decimal(number: Fraction | float) -> str:
    """The number in plain decimals. A float counts as the decimal that it prints as."""
    value = Fraction(str(number))
    whole, part = divmod(round(abs(value) * 10**_PLACES), 10**_PLACES)
    places = f"{part:0{_PLACES}}".rstrip("0").ljust(3, "0")
    return f"{'-' if value < 0 else ''}{whole}.{places}"


@dataclass(frozen=True)
class Step:
    """One action of a plan. An instantaneous action has no `duration`."""

    time: Fraction
    action: str
    arguments: tuple[str, ...] = ()
    duration: Fraction | None = None

    def __str__(self) -> str:
        line = f"{decimal(self.time)}: ({' '.join((self.action, *self.arguments))})"
        return line if self.duration is None else f"{line} [{decimal(self.duration)}]"


@dataclass(frozen=True)
class Diagnostic:
    """A message about the input. `rendered` shows it with its source line."""

    severity: str
    message: str
    help: str | None
    file: str | None
    line: int | None
    column: int | None
    rendered: str


@dataclass(frozen=True)
class Failure:
    """Why a plan is invalid. It has no `steps` if the goal fails, and two if they clash."""

    time: Fraction | None
    steps: tuple[Step, ...]
    message: str


@dataclass(frozen=True)
class Result:
    """The answer of one command. It is true if a plan was found, or the plan is valid."""

    status: str
    message: str | None = None
    plan: tuple[Step, ...] | None = None
    plan_text: str | None = None
    makespan: Fraction | None = None
    metric: Fraction | None = None
    delta: Fraction | None = None
    end: Fraction | None = None
    failure: Failure | None = None
    final: bool = True
    statistics: Mapping[str, float | str] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()

    def __bool__(self) -> bool:
        return self.status in ("solved", "valid")


def _exact(source: Mapping[str, Any], name: str) -> Fraction | None:
    text = source[f"{name}_exact"]
    return None if text is None else Fraction(text)


def _steps(sources: list[Mapping[str, Any]]) -> tuple[Step, ...]:
    return tuple(
        Step(Fraction(s["time_exact"]), s["action"], tuple(s["arguments"]), _exact(s, "duration"))
        for s in sources
    )


def from_json(source: Mapping[str, Any]) -> Result:
    failure = source["failure"]
    return Result(
        status=source["status"],
        message=source["message"],
        plan=None if source["plan"] is None else _steps(source["plan"]),
        plan_text=source["plan_text"],
        makespan=_exact(source, "makespan"),
        metric=_exact(source, "metric"),
        delta=_exact(source, "delta"),
        end=_exact(source, "end"),
        failure=failure
        and Failure(_exact(failure, "time"), _steps(failure["steps"]), failure["message"]),
        final=source["final"],
        statistics=source["statistics"],
        diagnostics=tuple(
            Diagnostic(*(entry[part.name] for part in fields(Diagnostic)))
            for entry in source["diagnostics"]
        ),
    )
