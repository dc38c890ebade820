"""The program's JSON output as typed values, with every time exact."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, Literal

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
    """One action of a plan. An instantaneous action has no `duration`.

    The last three fields say how far a step of a valid plan may move, and are no part of equality.
    """

    time: Fraction
    action: str
    arguments: tuple[str, ...] = ()
    duration: Fraction | None = None
    earliest_start: Fraction | None = field(default=None, compare=False, repr=False)
    latest_start: Fraction | None = field(default=None, compare=False, repr=False)
    slack: Fraction | None = field(default=None, compare=False, repr=False)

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
class Moment:
    """The start or the end of the step with this index."""

    step: int
    at: Literal["start", "end"]


@dataclass(frozen=True)
class Ordering:
    """`after` comes at least `gap` later than `before`."""

    before: Moment
    after: Moment
    gap: Fraction
    because: str


@dataclass(frozen=True)
class Repair:
    """How many steps of the plan that a search started from stayed and went, and how many came."""

    kept: int
    dropped: int
    added: int


@dataclass(frozen=True)
class Violation:
    """One violation of a preference. `step` is the index of the step whose condition it is."""

    name: str | None
    description: str
    time: Fraction
    step: int | None
    cost: Fraction | None


@dataclass(frozen=True)
class Change:
    """A fluent's old and new value: a truth, a number, an object's name, or none."""

    fluent: str
    before: bool | Fraction | str | None
    after: bool | Fraction | str | None


@dataclass(frozen=True)
class Happening:
    """One change of state. `step` is the index of its step, if it is part of one."""

    time: Fraction
    cause: str
    step: int | None
    changes: tuple[Change, ...]


@dataclass(frozen=True)
class State:
    """The PDDL problem as it stands at a time of a plan, and what that text cannot carry."""

    time: Fraction
    problem: str
    omissions: tuple[str, ...]


@dataclass(frozen=True)
class Link:
    """One step of an explanation, with its place if it has one."""

    text: str
    file: str | None = None
    line: int | None = None
    column: int | None = None


@dataclass(frozen=True)
class Explanation:
    """Why there is no plan, from a goal down to the root."""

    cause: str
    goals: tuple[str, ...]
    minimal: bool
    chain: tuple[Link, ...]
    mend: str | None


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
    bound: Fraction | None = None
    gap: float | None = None
    optimal: bool = False
    semantics: str | None = None
    violations: tuple[Violation, ...] = ()
    orderings: tuple[Ordering, ...] = ()
    repair: Repair | None = None
    trace: tuple[Happening, ...] = ()
    state: State | None = None
    explanation: Explanation | None = None

    def __bool__(self) -> bool:
        return self.status in ("solved", "valid")


def _exact(source: Mapping[str, Any], name: str) -> Fraction | None:
    text = source.get(f"{name}_exact")
    return None if text is None else Fraction(text)


def _steps(sources: list[Mapping[str, Any]]) -> tuple[Step, ...]:
    numbers = ("duration", "earliest_start", "latest_start", "slack")
    return tuple(
        Step(_time(s), s["action"], tuple(s["arguments"]), *(_exact(s, name) for name in numbers))
        for s in sources
    )


def _time(source: Mapping[str, Any]) -> Fraction:
    return Fraction(source["time_exact"])


def _ordering(source: Mapping[str, Any]) -> Ordering:
    before, after = (Moment(source[end]["step"], source[end]["at"]) for end in ("before", "after"))
    return Ordering(before, after, Fraction(source["gap_exact"]), source["because"])


def _change(source: Mapping[str, Any]) -> Change:
    before, after = (
        _exact(source, side) if source[f"{side}_exact"] else source[side]
        for side in ("before", "after")
    )
    return Change(source["fluent"], before, after)


def _explanation(source: Mapping[str, Any]) -> Explanation:
    chain = tuple(Link(link["text"], **link["location"] or {}) for link in source["chain"])
    goals = tuple(source["goals"])
    return Explanation(source["cause"], goals, source["minimal"], chain, source["mend"])


def from_json(source: Mapping[str, Any]) -> Result:
    failure, repair, state = source["failure"], source["repair"], source["state"]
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
        bound=_exact(source, "bound"),
        gap=source["gap"],
        optimal=source["optimal"],
        semantics=source["semantics"],
        violations=tuple(
            Violation(v["name"], v["description"], _time(v), v["step"], _exact(v, "cost"))
            for v in source["violations"] or ()
        ),
        orderings=tuple(map(_ordering, source["orderings"] or ())),
        explanation=source["explanation"] and _explanation(source["explanation"]),
        repair=repair and Repair(repair["kept"], repair["dropped"], repair["added"]),
        trace=tuple(
            Happening(_time(h), h["cause"], h["step"], tuple(map(_change, h["changes"])))
            for h in source["trace"] or ()
        ),
        state=state and State(_time(state), state["problem"], tuple(state["omissions"])),
    )
