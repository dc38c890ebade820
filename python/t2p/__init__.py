"""A temporal numeric planner for PDDL 2.1, PDDL+ and ANML.

Each call runs the `t2p` program that this package carries. `t2p.up` has the engines for
unified-planning.
"""

from t2p._commands import (
    CommonOptions,
    SolveOptions,
    ValidateOptions,
    solve,
    solve_anytime,
    validate,
)
from t2p._program import Error, Text, executable
from t2p._result import (
    Change,
    Diagnostic,
    Explanation,
    Failure,
    Happening,
    Link,
    Moment,
    Ordering,
    Repair,
    Result,
    State,
    Step,
    Violation,
)

__all__ = [
    "Change",
    "CommonOptions",
    "Diagnostic",
    "Error",
    "Explanation",
    "Failure",
    "Happening",
    "Link",
    "Moment",
    "Ordering",
    "Repair",
    "Result",
    "SolveOptions",
    "State",
    "Step",
    "Text",
    "ValidateOptions",
    "Violation",
    "executable",
    "solve",
    "solve_anytime",
    "validate",
]
