"""`t2p.solve` and `t2p.validate`, on the real program."""

import subprocess
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import t2p

KILN = """
type Pot; instance Pot Jug;
fluent boolean fired(Pot p); fluent boolean sold;
action fire(Pot p) { duration := 10/3; [end] fired(p) := true; };
action sell(Pot p) { [start] fired(p); [start] sold := true; };
[end] sold;
"""

TAP = """
(define (domain tap) (:requirements :fluents :time :negative-preconditions)
  (:predicates (on)) (:functions (level))
  (:action open :parameters () :precondition (not (on)) :effect (on))
  (:process fill :parameters () :precondition (on) :effect (increase (level) (* #t 2))))
(define (problem bath) (:domain tap) (:init (= (level) 0)) (:goal (>= (level) 10)))
"""


def saved(folder: Path, text: str, name: str = "a model.anml") -> Path:
    (folder / name).write_text(text)
    return folder / name


def test_a_plan_has_exact_times_and_declared_names(tmp_path: Path) -> None:
    result = t2p.solve(saved(tmp_path, KILN), threads=1, epsilon=Fraction(1, 2))
    assert result.status == "solved" and result.plan
    fire, sell = result.plan
    assert fire == t2p.Step(Fraction(0), "fire", ("Jug",), Fraction(10, 3))
    assert sell.duration is None and sell.time >= Fraction("3.833")


def test_a_plan_is_a_result_or_steps_or_a_file(tmp_path: Path) -> None:
    model = saved(tmp_path, KILN)
    result = t2p.solve(model)
    assert result.plan and result.plan_text
    steps = [result.plan[0], replace(result.plan[1], time=Fraction(11, 3))]
    for plan in (result, steps, saved(tmp_path, result.plan_text, "plan")):
        assert t2p.validate(model, plan=plan).status == "valid"


def test_an_invalid_plan_names_its_step(tmp_path: Path) -> None:
    early = t2p.Step(Fraction(1, 2), "sell", ("Jug",))
    verdict = t2p.validate(saved(tmp_path, KILN), plan=[early])
    assert not verdict and verdict.failure
    assert (verdict.failure.time, verdict.failure.steps) == (early.time, (early,))


def test_a_plan_with_processes_keeps_its_end(tmp_path: Path) -> None:
    model = saved(tmp_path, TAP, "tap.pddl")
    result = t2p.solve(model, delta=0.5)
    assert result.delta == Fraction(1, 2) and result.end and result.end >= 5
    assert t2p.validate(model, plan=result)
    assert not t2p.validate(model, plan=result.plan or (), delta=0.5), "without its end"


def test_having_no_plan_is_a_status(tmp_path: Path) -> None:
    result = t2p.solve(saved(tmp_path, "fluent boolean p; [end] p;"))
    assert (bool(result), result.status, result.plan) == (False, "unsolvable", None)


def test_bad_input_raises_with_its_place(tmp_path: Path) -> None:
    with pytest.raises(t2p.Error, match="did you mean `sold`") as raised:
        t2p.solve(saved(tmp_path, KILN + "[end] solde;"))
    assert [(d.line, d.column) for d in raised.value.diagnostics] == [(7, 7)]
    with pytest.raises(t2p.Error, match="-missing.anml"):
        t2p.solve("-missing.anml")
    with pytest.raises(t2p.Error, match="--time-limit"):
        t2p.solve(saved(tmp_path, KILN), time_limit=-1)


def test_closing_an_anytime_search_ends_its_process(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    started = []

    class Watched(subprocess.Popen):
        def __enter__(self) -> "Watched":
            started.append(self)
            return self

    monkeypatch.setattr(subprocess, "Popen", Watched)
    endless = """fluent float x := 0; action more() { x :increase 1; }; [end] x > 0;
        ::("metric", "maximize", x);"""
    results = t2p.solve_anytime(saved(tmp_path, endless), time_limit=30)
    assert not next(results).final
    results.close()
    assert [process.returncode is not None for process in started] == [True]


def test_a_plan_has_orderings_a_trace_and_can_be_repaired() -> None:
    model = t2p.Text(KILN)
    result = t2p.solve(model, first=True, seed=3)
    (ordering,) = result.orderings
    assert (ordering.before, ordering.after) == (t2p.Moment(0, "end"), t2p.Moment(1, "start"))
    assert (ordering.gap, ordering.because) == (Fraction(1, 1000), "(fired Jug)")
    assert result.plan and [(s.latest_start, s.slack) for s in result.plan] == [(None, 0)] * 2

    trace = t2p.validate(model, plan=result, trace=True).trace
    assert trace[1].changes == (t2p.Change("(fired Jug)", False, True),)

    slow = replace(result.plan[0], duration=Fraction(5))
    again = t2p.solve(model, from_plan=[slow, result.plan[1]], now=2)
    assert again.plan == (slow, replace(result.plan[1], time=Fraction("5.001")))
    assert again.repair == t2p.Repair(kept=2, dropped=0, added=0)


def test_the_state_at_a_time_is_a_problem() -> None:
    state = t2p.validate(t2p.Text(TAP), plan=t2p.Text("0: (open)\n; End: 5"), state_at=2).state
    assert state and "(= (level) 4)" in state.problem
