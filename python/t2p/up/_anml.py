"""Writes a unified-planning problem as ANML.

unified-planning's own writer drops the metric, spells out every default, lets through names
that ANML cannot read, and does not tell which ones it changed.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator

from unified_planning.exceptions import UPUnsupportedProblemTypeError
from unified_planning.model import (
    Action,
    DurativeAction,
    Effect,
    Fluent,
    FNode,
    Object,
    OperatorKind,
    Parameter,
    Problem,
    TimeInterval,
    Timing,
    Type,
    Variable,
)

from t2p import Text

_RESERVED = """
    action all and boolean constant duration end exists false float fluent forall goal iff implies
    infinity instance integer not object or rational start true type when xor
""".split()

_RUNS = {
    OperatorKind.AND: "and",
    OperatorKind.OR: "or",
    OperatorKind.PLUS: "+",
    OperatorKind.TIMES: "*",
}
_PAIRS = {
    OperatorKind.IMPLIES: "implies",
    OperatorKind.IFF: "==",
    OperatorKind.EQUALS: "==",
    OperatorKind.LE: "<=",
    OperatorKind.LT: "<",
    OperatorKind.MINUS: "-",
    OperatorKind.DIV: "/",
}


def _timing(timing: Timing) -> str:
    anchor = "start" if timing.is_from_start() else "end"
    return f"{anchor} + {timing.delay}" if timing.delay else anchor


def _interval(interval: TimeInterval) -> str:
    left = "(" if interval.is_left_open() else "["
    right = ")" if interval.is_right_open() else "]"
    return f"{left}{_timing(interval.lower)}, {_timing(interval.upper)}{right}"


class Anml:
    """The ANML text of one problem, and the names in it."""

    def __init__(self, problem: Problem, *, sequential: bool) -> None:
        self._problem = problem
        self._names: dict[Hashable, str] = {}
        self._taken = set(_RESERVED)
        self._items = {self.name(item): item for item in (*problem.actions, *problem.all_objects)}
        self._metric = problem.quality_metrics[0] if problem.quality_metrics else None
        # ANML takes a Boolean with no value to be false, so such a fluent becomes 0 or 1.
        self._partial = {
            fluent
            for fluent in problem._fluents_with_undefined_values()
            if fluent.type.is_bool_type()
        }
        # Steps that share an instant are judged together, which could hide a state in between
        # that is out of bounds. A fluent that every action assigns keeps them apart.
        kind = problem.kind
        self._in_turn = sequential and (kind.has_bounded_types() or kind.has_state_invariants())

    def write(self) -> list[Text]:
        return [Text("\n".join(self._lines()) + "\n")]

    def item(self, name: str) -> Action | Object:
        return self._items[name]

    def name(self, item: Action | Object | Fluent | Parameter | Variable | Type) -> str:
        # Variables may share a name if their types differ.
        ty = item.type if isinstance(item, Variable) else None
        return self._spell(item.name, type(item).__name__, ty)

    def _spell(self, wish: str, *owner: Hashable) -> str:
        key = (wish, *owner)
        if key not in self._names:
            name = re.sub(r"^(?![A-Za-z_])|[^A-Za-z0-9_]", "_", wish)
            while name in self._taken:
                name += f"_{len(self._names)}"
            self._taken.add(name)
            self._names[key] = name
        return self._names[key]

    def _type(self, ty: Type) -> str:
        if ty.is_user_type():
            return self.name(ty)
        if ty.is_bool_type():
            return "boolean"
        lower = "(-infinity" if ty.lower_bound is None else f"[{ty.lower_bound}"
        upper = "infinity)" if ty.upper_bound is None else f"{ty.upper_bound}]"
        return f"{'integer' if ty.is_int_type() else 'float'} {lower}, {upper}"

    def _parameters(self, parameters: Iterable[Parameter | Variable]) -> str:
        return f"({', '.join(f'{self._type(p.type)} {self.name(p)}' for p in parameters)})"

    def _atom(self, node: FNode) -> str:
        return f"{self.name(node.fluent())}({', '.join(map(self._expression, node.args))})"

    def _expression(self, node: FNode) -> str:
        operator = node.node_type
        if operator in _RUNS:
            # A sum that was built term by term is as deep as it is long.
            parts, pending = [], [node]
            while pending:
                part = pending.pop()
                if part.node_type == operator:
                    pending.extend(reversed(part.args))
                else:
                    parts.append(self._expression(part))
            return f"({f' {_RUNS[operator]} '.join(parts)})"
        if operator in _PAIRS:
            return f"({f' {_PAIRS[operator]} '.join(map(self._expression, node.args))})"
        if node.is_not():
            return f"(not {self._expression(node.arg(0))})"
        if node.is_forall() or node.is_exists():
            head = ("forall" if node.is_forall() else "exists") + self._parameters(node.variables())
            return f"{head} {{ {self._expression(node.arg(0))}; }}"
        if node.is_fluent_exp():
            atom = self._atom(node)
            return f"({atom} == 1)" if node.fluent() in self._partial else atom
        if node.is_object_exp():
            return self.name(node.object())
        if node.is_parameter_exp():
            return self.name(node.parameter())
        if node.is_variable_exp():
            return self.name(node.variable())
        if node.is_constant():
            return f"({node})" if node.is_real_constant() else str(node)
        raise UPUnsupportedProblemTypeError(f"t2p cannot read the expression {node}")

    def _assignment(self, target: FNode, value: FNode) -> str:
        atom, text = self._atom(target), self._expression(value)
        if target.fluent() not in self._partial:
            return f"{atom} := {text};"
        if value.is_bool_constant():
            return f"{atom} := {int(value.is_true())};"
        return f"when {text} {{ {atom} := 1; }}; when not {text} {{ {atom} := 0; }};"

    def _effect(self, time: str, effect: Effect) -> str:
        if effect.is_assignment():
            text = self._assignment(effect.fluent, effect.value)
        else:
            operator = ":increase" if effect.is_increase() else ":decrease"
            text = f"{self._atom(effect.fluent)} {operator} {self._expression(effect.value)};"
        if effect.is_conditional():
            text = f"when {self._expression(effect.condition)} {{ {text} }};"
        if effect.is_forall():
            text = f"forall{self._parameters(effect.forall)} {{ {text} }};"
        return f"[{time}] {{ {text} }};"

    def _cost(self, action: Action) -> str | None:
        if self._metric and self._metric.is_minimize_sequential_plan_length():
            return "1"
        if self._metric and self._metric.is_minimize_action_costs():
            cost = self._metric.get_action_cost(action)
            return None if cost is None else self._expression(cost)
        return None

    def _body(self, action: Action) -> Iterator[str]:
        if isinstance(action, DurativeAction):
            bounds = action.duration
            strict = (">= 1 +", "<= -1 +") if self._problem.discrete_time else (">", "<")
            above = strict[0] if bounds.is_left_open() else ">="
            below = strict[1] if bounds.is_right_open() else "<="
            yield f"duration {above} {self._expression(bounds.lower)};"
            yield f"duration {below} {self._expression(bounds.upper)};"
            for interval, conditions in action.conditions.items():
                yield from (f"{_interval(interval)} {self._expression(c)};" for c in conditions)
            for timing, effects in action.effects.items():
                yield from (self._effect(_timing(timing), effect) for effect in effects)
        else:
            yield from (f"[start] {self._expression(c)};" for c in action.preconditions)
            yield from (self._effect("start", effect) for effect in action.effects)
        if (cost := self._cost(action)) is not None:
            yield f"[start] {self._spell('cost')} :increase {cost};"
        if self._in_turn:
            yield f"[start] {self._spell('turn')} := true;"

    def _declarations(self) -> Iterator[str]:
        problem = self._problem
        for ty in problem.user_types:
            yield f"type {self.name(ty)}{f' < {self.name(ty.father)}' if ty.father else ''};"
        for item in problem.all_objects:
            yield f"instance {self.name(item.type)} {self.name(item)};"
        for fluent in problem.fluents:
            ty = "integer" if fluent in self._partial else self._type(fluent.type)
            default = problem.fluents_defaults.get(fluent)
            value = "" if default is None else f" := {self._expression(default)}"
            yield f"fluent {ty} {self.name(fluent)}{self._parameters(fluent.signature)}{value};"
        if self._in_turn:
            yield f"fluent boolean {self._spell('turn')};"

    def _objective(self) -> Iterator[str]:
        metric = self._metric
        if metric is None:
            return
        if metric.is_minimize_makespan():
            yield '::("metric", "minimize-makespan");'
        elif metric.is_minimize_expression_on_final_state():
            yield f'::("metric", "minimize", {self._expression(metric.expression)});'
        elif metric.is_maximize_expression_on_final_state():
            yield f'::("metric", "maximize", {self._expression(metric.expression)});'
        else:
            yield f"fluent float {self._spell('cost')} := 0;"
            yield f'::("metric", "minimize", {self._spell("cost")});'

    def _lines(self) -> Iterator[str]:
        problem = self._problem
        yield from self._declarations()
        for action in problem.actions:
            yield f"action {self.name(action)}{self._parameters(action.parameters)} {{"
            yield from (f"  {line}" for line in self._body(action))
            yield "};"
        for target, value in problem.explicit_initial_values.items():
            yield f"[start] {self._assignment(target, value)}"
        for timing, effects in problem.timed_effects.items():
            yield from (self._effect(_timing(timing), effect) for effect in effects)
        for interval, goals in problem.timed_goals.items():
            yield from (f"{_interval(interval)} {self._expression(goal)};" for goal in goals)
        yield from (f"[all] {self._expression(rule)};" for rule in problem.state_invariants)
        yield f"[end] {' and '.join(map(self._expression, problem.goals)) or 'true'};"
        yield from self._objective()
