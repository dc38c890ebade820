"""t2p as engines of unified-planning: call `register()`, then ask for them by name."""

from __future__ import annotations

from unified_planning.environment import Environment, get_environment

from t2p.up._planner import OptimalPlanner, Planner
from t2p.up._validator import Validator

__all__ = ["OptimalPlanner", "Planner", "Validator", "register"]


def register(environment: Environment | None = None) -> None:
    """Adds the planners and repairers `t2p` and `t2p-opt`, and the validator `t2p-validator`."""
    factory = get_environment(environment).factory
    for engine in (Planner, OptimalPlanner, Validator):
        if engine.NAME not in factory.engines:
            factory.add_engine(engine.NAME, __name__, engine.__name__)
