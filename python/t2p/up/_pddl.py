"""Writes as PDDL what ANML cannot hold: continuous change, trajectories and soft goals."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.io import PDDLWriter
from unified_planning.io.pddl_writer import ConverterToPDDLString
from unified_planning.model import Action, FNode, Object, Problem, TimeInterval
from unified_planning.model.metrics import Oversubscription, TemporalOversubscription

from t2p import Text
from t2p._result import decimal


class Pddl:
    """The PDDL text of one problem, and the names in it."""

    def __init__(self, problem: Problem, *, sequential: bool) -> None:
        self._problem, self._plain = problem, problem.clone()
        # The writer refuses soft goals, and they share a section with the constraints.
        self._plain.clear_trajectory_constraints()
        soft = (Oversubscription, TemporalOversubscription)
        self._wishes = next((m.goals for m in problem.quality_metrics if isinstance(m, soft)), None)
        if self._wishes is not None:
            self._plain.clear_quality_metrics()
        # Steps that share an instant hide the states between them. One shared fact parts them.
        if sequential and (problem.trajectory_constraints or problem.kind.has_bounded_types()):
            name = "turn"
            while problem.has_name(name):
                name += "_"
            turn = self._plain.add_fluent(name, default_initial_value=False)
            for action in self._plain.actions:
                action.add_effect(turn, True)
        self._writer = PDDLWriter(self._plain, rewrite_bool_assignments=True)

    def write(self) -> list[Text]:
        with warnings.catch_warnings():
            # The writer only warns when it rounds a number, and that is another problem.
            warnings.filterwarnings("error", "The PDDL printer cannot exactly represent")
            try:
                domain, problem = self._writer.get_domain(), self._writer.get_problem()
                parts = ((domain, "".join(self._bounds())), (problem, "".join(self._rules())))
            except UserWarning as rounding:
                raise UPUnsupportedProblemTypeError(str(rounding)) from None
        return [Text(f"{text.rstrip().removesuffix(')')}{more})\n") for text, more in parts]

    def item(self, name: str) -> Action | Object:
        item = self._writer.get_item_named(name)
        return self._problem.action(item.name) if isinstance(item, Action) else item

    def name(self, item: Action | Object) -> str:
        own = self._plain.action(item.name) if isinstance(item, Action) else item
        return self._writer.get_pddl_name(own)

    def _formula(self, node: FNode) -> str:
        converter = ConverterToPDDLString(node.environment, self._writer._get_mangled_name)
        # The converter simplifies first, and has no word for a constant.
        node = node.simplify()
        if node.is_bool_constant():
            return "(and)" if node.is_true() else "(or)"
        return converter.convert(node)

    def _wish(self, goal: FNode | tuple[TimeInterval, FNode]) -> str:
        if isinstance(goal, FNode):
            return f"(at end {self._formula(goal)})"
        (first, last), formula = (goal[0].lower, goal[0].upper), self._formula(goal[1])
        if first.is_from_start() and last.is_from_end():
            return f"(hold-after {decimal(first.delay)} {formula})"
        if first.is_from_start() and first.delay < last.delay:
            return f"(hold-during {decimal(first.delay)} {decimal(last.delay)} {formula})"
        raise UPUnsupportedProblemTypeError(f"t2p takes no soft goal over {goal[0]}")

    def _rules(self) -> Iterator[str]:
        wishes = list((self._wishes or {}).items())
        rules = [self._formula(rule) for rule in self._problem.trajectory_constraints]
        rules += [f"(preference wish{i} {self._wish(goal)})" for i, (goal, _) in enumerate(wishes)]
        if rules:
            yield f" (:constraints (and {' '.join(rules)}))\n"
        if wishes:
            gains = (
                f"(* (/ {gain.numerator} {gain.denominator}) (- 1 (is-violated wish{i})))"
                for i, (_, gain) in enumerate(wishes)
            )
            yield f" (:metric maximize (+ 0 {' '.join(gains)}))\n"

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
