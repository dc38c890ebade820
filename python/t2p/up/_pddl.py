"""Writes a unified-planning problem with continuous change as PDDL, which ANML cannot hold."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path

from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.io import PDDLWriter
from unified_planning.model import Action, Object, Problem


class Pddl:
    """The PDDL text of one problem, and the names in it."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._writer = PDDLWriter(problem, rewrite_bool_assignments=True)

    def write(self, folder: Path) -> list[Path]:
        with warnings.catch_warnings():
            # The writer only warns when it rounds a number, and that is another problem.
            warnings.filterwarnings("error", "The PDDL printer cannot exactly represent")
            try:
                domain, problem = self._writer.get_domain(), self._writer.get_problem()
            except UserWarning as rounding:
                raise UPUnsupportedProblemTypeError(str(rounding)) from None
        domain = domain.rstrip().removesuffix(")") + "".join(self._bounds()) + ")\n"
        paths = [folder / "domain.pddl", folder / "problem.pddl"]
        for path, text in zip(paths, (domain, problem), strict=True):
            path.write_text(text, encoding="utf-8")
        return paths

    def item(self, name: str) -> Action | Object:
        return self._writer.get_item_named(name)

    def name(self, item: Action | Object) -> str:
        return self._writer.get_pddl_name(item)

    def _bounds(self) -> Iterator[str]:
        """The bounds of numeric types, which the writer drops, as constraints on every state."""
        for fluent in (
            fluent for fluent in self._problem.fluents if not fluent.type.is_bool_type()
        ):
            name = self.name(fluent)
            typed = {f"?x{i}": self.name(p.type) for i, p in enumerate(fluent.signature)}
            parameters = " ".join(f"{variable} - {ty}" for variable, ty in typed.items())
            atom = f"({' '.join((name, *typed))})"
            for side, relation in (("lower", ">="), ("upper", "<=")):
                bound = getattr(fluent.type, f"{side}_bound")
                if bound is not None:
                    condition = f"({relation} {atom} (/ {bound.numerator} {bound.denominator}))"
                    yield f" (:constraint {name}-{side}-bound :parameters ({parameters})\n"
                    yield f"  :condition {condition})\n"
