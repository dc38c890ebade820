"""t2p as engines of unified-planning: call `register()`, then ask for them by name."""

from __future__ import annotations

from unified_planning.environment import Environment, get_environment

from t2p.up._engines import Planner, Validator

__all__ = ["Planner", "Validator", "register"]


def register(environment: Environment | None = None) -> None:
    """Adds the one-shot and anytime planner `t2p` and the plan validator `t2p-validator`."""
    factory = get_environment(environment).factory
    for engine in (Planner, Validator):
        if engine.NAME not in factory.engines:
            factory.add_engine(engine.NAME, __name__, engine.__name__)
