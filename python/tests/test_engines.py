"""The engines, against the real unified-planning."""

import io
from fractions import Fraction

import pytest
import unified_planning.shortcuts as up
from unified_planning.engines import FailedValidationReason as Reason
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines import ValidationResultStatus
from unified_planning.engines.plan_validator import (
    SequentialPlanValidator,
    TimeTriggeredPlanValidator,
)
from unified_planning.plans import Plan, PlanKind, SequentialPlan, TimeTriggeredPlan
from unified_planning.test.examples import get_example_problems

import t2p.up
from t2p.up import Planner, Validator

t2p.up.register()
EXAMPLES = get_example_problems()
KINDS = {name: example.problem.kind for name, example in EXAMPLES.items()}
SUPPORTED = [name for name, kind in KINDS.items() if Planner.supports(kind)]
START, END = up.StartTiming(), up.EndTiming()
CONTINUOUS = {"INCREASE_CONTINUOUS_EFFECTS", "DECREASE_CONTINUOUS_EFFECTS"}
# Their plans change a fluent at the instant when another step reads it.
CLASHING = {"temporal_conditional", "logistic"}


def solve(problem: up.Problem, timeout: float = 30):
    with up.OneshotPlanner(name="t2p", params={"threads": 1}) as planner:
        return planner.solve(problem, timeout=timeout)


def validate(problem: up.Problem, plan: Plan):
    with up.PlanValidator(name="t2p-validator") as validator:
        return validator.validate(problem, plan)


def judge(problem: up.Problem, plan: Plan):
    """The verdict of unified-planning's own validator."""
    sequential = plan.kind == PlanKind.SEQUENTIAL_PLAN
    validator = SequentialPlanValidator() if sequential else TimeTriggeredPlanValidator()
    validator.skip_checks = True
    return validator.validate(problem, plan)


def solved(problem: up.Problem) -> Plan:
    result = solve(problem)
    assert result.status == Status.SOLVED_SATISFICING, result.log_messages
    assert judge(problem, result.plan), result.plan
    return result.plan


def test_only_these_examples_are_left_out() -> None:
    left_out = {name for name in EXAMPLES if name not in SUPPORTED}
    assert {name for name in left_out if not name.startswith(("htn-", "sched:"))} == {
        "basic_oversubscription",
        "locations_connected_visited_oversubscription",
        "basic_unbounded_int_action_param",
    }
    assert SUPPORTED == [name for name in EXAMPLES if KINDS[name] <= Planner.supported_kind()]


@pytest.mark.parametrize("name", SUPPORTED)
def test_an_example_is_solved(name: str) -> None:
    problem, kind = EXAMPLES[name].problem, KINDS[name]
    if not EXAMPLES[name].solvable:
        assert solve(problem).status in (Status.UNSOLVABLE_PROVEN, Status.UNSOLVABLE_INCOMPLETELY)
    elif not kind.features & CONTINUOUS:
        assert validate(problem, solved(problem))
    else:
        # unified-planning has no validator for these.
        result = solve(problem)
        assert result.status == Status.SOLVED_SATISFICING, result.log_messages
        if Validator.supports(kind):
            assert validate(problem, result.plan)
        else:
            assert Fraction(result.metrics["end"]) > result.plan.timed_actions[-1][0]


@pytest.mark.parametrize("name", [name for name in SUPPORTED if Validator.supports(KINDS[name])])
def test_the_plans_of_an_example_get_their_verdicts(name: str) -> None:
    example = EXAMPLES[name]
    for plan in example.valid_plans:
        verdict = validate(example.problem, plan)
        if name in CLASHING:
            assert verdict.reason == Reason.MUTEX_CONFLICT
        elif KINDS[name].features & CONTINUOUS:
            assert verdict, verdict.log_messages
        else:
            # One example lists as valid a plan that unified-planning refuses too.
            assert verdict.status == judge(example.problem, plan).status, verdict.log_messages
        if example.problem.quality_metrics:
            assert verdict.metric_evaluations == judge(example.problem, plan).metric_evaluations
    idle = TimeTriggeredPlan([]) if KINDS[name].has_continuous_time() else SequentialPlan([])
    for plan in example.invalid_plans:
        assert validate(example.problem, plan).status == ValidationResultStatus.INVALID
    if not KINDS[name].features & CONTINUOUS:
        assert validate(example.problem, idle).status == judge(example.problem, idle).status


def relay(duration: Fraction | int, needs: object = START) -> up.Problem:
    """Two durative actions, of which the second needs the first's end."""
    problem = up.Problem("relay")
    before = up.TRUE()
    for name in ("first", "second"):
        done = problem.add_fluent(f"{name} done", default_initial_value=False)
        action = up.DurativeAction(name)
        action.set_fixed_duration(duration)
        action.add_condition(needs, before)
        action.add_effect(up.EndTiming(), done, True)
        problem.add_action(action)
        before = done
    problem.add_goal(before)
    return problem


def test_durations_come_back_exact() -> None:
    plan = solved(relay(Fraction(10, 3)))
    assert [duration for _, _, duration in plan.timed_actions] == [Fraction(10, 3)] * 2


@pytest.mark.parametrize("duration", [Fraction(10, 3), Fraction(2, 3), Fraction(0.1)])
def test_a_start_that_meets_a_rounded_end_is_not_before_the_exact_one(duration: Fraction) -> None:
    first, second = solved(relay(duration, up.OpenTimeInterval(START, END))).timed_actions
    assert first[0] + duration == second[0]


def test_ends_that_meet_only_when_rounded_may_part() -> None:
    problem = relay(Fraction(10, 3), up.OpenTimeInterval(START, END))
    beside = up.DurativeAction("beside")
    beside.set_fixed_duration(Fraction("3.333"))
    beside.add_effect(END, problem.add_fluent("other", default_initial_value=False), True)
    problem.add_action(beside)
    problem.add_goal(problem.fluent("other"))
    assert len(solved(problem).timed_actions) == 3


def test_a_plan_that_fits_only_when_rounded_is_withheld() -> None:
    problem = relay(Fraction(10, 3), up.OpenTimeInterval(START, END))
    problem.add_timed_effect(
        up.GlobalStartTiming(Fraction("6.666")), problem.fluent("first done"), False
    )
    problem.add_timed_goal(up.GlobalStartTiming(7), problem.fluent("second done"))
    result = solve(problem)
    assert (result.status, result.plan) == (Status.UNSOLVABLE_INCOMPLETELY, None)


def test_the_epsilon_of_a_problem_is_kept() -> None:
    problem = relay(1)
    close = solved(problem)
    problem.epsilon = Fraction(1, 4)
    assert solved(problem).extract_epsilon(problem) == Fraction(1, 4)
    assert validate(problem, close).reason == Reason.MUTEX_CONFLICT


def test_an_invalid_plan_gets_its_reason() -> None:
    problem = relay(1)
    early = problem.action("second")()
    verdict = validate(problem, TimeTriggeredPlan([(Fraction(1, 3), early, Fraction(1))]))
    assert (verdict.reason, verdict.inapplicable_action) == (Reason.INAPPLICABLE_ACTION, early)
    assert validate(problem, TimeTriggeredPlan([])).reason == Reason.UNSATISFIED_GOALS


def test_any_names_survive() -> None:
    problem, thing = up.Problem("names"), up.UserType("integer")
    names = ["a-b", "a_b", "a b", "A_B", "start", "1st", "café", "true"]
    problem.add_objects(up.Object(name, thing) for name in names)
    seen = problem.add_fluent("when", default_initial_value=False, x=thing)
    look = up.InstantaneousAction("look; at", start=thing)
    look.add_effect(seen(look.parameter("start")), True)
    problem.add_action(look)
    for item in problem.all_objects:
        problem.add_goal(seen(item))
    assert {str(step.actual_parameters[0]) for step in solved(problem).actions} == set(names)


def test_bounds_hold_between_the_steps_of_a_sequential_plan() -> None:
    problem = up.Problem("tank")
    level = problem.add_fluent("level", up.IntType(0, 1), default_initial_value=0)
    for name in ("drain", "fill"):
        done = problem.add_fluent(f"{name}ed", default_initial_value=False)
        action = up.InstantaneousAction(name)
        (action.add_increase_effect if name == "fill" else action.add_decrease_effect)(level, 1)
        action.add_effect(done, True)
        problem.add_action(action)
        problem.add_goal(done)
    assert [step.action.name for step in solved(problem).actions] == ["fill", "drain"]


def test_bounds_hold_under_continuous_change() -> None:
    example = EXAMPLES["robot_continuous"]
    problem = example.problem.clone()
    problem.clear_goals()
    problem.add_goal(example.problem.goals[0])
    for charge, valid in ((10, True), (9, False)):
        problem.set_initial_value(problem.fluent("battery_charge"), charge)
        assert bool(validate(problem, example.valid_plans[0])) == valid


def test_an_undefined_boolean_is_not_false() -> None:
    problem = EXAMPLES["basic_undef_bool"].problem.clone()
    problem.add_goal(up.Not(problem.fluent("fluent2")))
    assert solve(problem).status in (Status.UNSOLVABLE_PROVEN, Status.UNSOLVABLE_INCOMPLETELY)


def test_a_search_with_no_end_times_out() -> None:
    problem = up.Problem("irrational")
    x, y = (problem.add_fluent(name, up.IntType(), default_initial_value=1) for name in "xy")
    for fluent in (x, y):
        action = up.InstantaneousAction(f"raise_{fluent.name}")
        action.add_increase_effect(fluent, 1)
        problem.add_action(action)
    problem.add_goal(up.Equals(x * x, 2 * y * y))
    assert [solve(problem, timeout).status for timeout in (0.5, 0)] == [Status.TIMEOUT] * 2


def test_anytime_plans_get_better() -> None:
    problem = EXAMPLES["locations_connected_cost_minimize"].problem
    stream = io.StringIO()
    with up.AnytimePlanner(name="t2p") as planner:
        *between, last = planner.get_solutions(problem, timeout=2, output_stream=stream)
    assert {result.status for result in between} == {Status.INTERMEDIATE}
    assert last.status == Status.SOLVED_SATISFICING and last.plan == between[-1].plan
    costs = [min(judge(problem, result.plan).metric_evaluations.values()) for result in between]
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == EXAMPLES["locations_connected_cost_minimize"].optimum
    assert "(move " in stream.getvalue()


def test_a_mixture_that_no_language_holds_is_refused() -> None:
    problem = EXAMPLES["robot_continuous"].problem.clone()
    problem.add_timed_goal(up.GlobalStartTiming(20), problem.goals[0])
    assert not Planner.supports(problem.kind)
    planner = Planner()
    planner.skip_checks = True
    result = planner.solve(problem)
    assert result.status == Status.UNSUPPORTED_PROBLEM
    assert "TIMED_GOALS" in result.log_messages[0].message


def test_the_factory_picks_the_engines_by_kind() -> None:
    with up.OneshotPlanner(problem_kind=KINDS["timed_connected_locations"]) as planner:
        assert planner.name == "t2p"
    kind, plan_kind = KINDS["robot_continuous"], PlanKind.TIME_TRIGGERED_PLAN
    with up.PlanValidator(problem_kind=kind, plan_kind=plan_kind) as validator:
        assert validator.name == "t2p-validator"
