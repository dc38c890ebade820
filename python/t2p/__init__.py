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
from t2p._program import Error, executable
from t2p._result import Diagnostic, Failure, Result, Step

__all__ = [
    "CommonOptions",
    "Diagnostic",
    "Error",
    "Failure",
    "Result",
    "SolveOptions",
    "Step",
    "ValidateOptions",
    "executable",
    "solve",
    "solve_anytime",
    "validate",
]
