"""The engines, against the real unified-planning."""

import io
import multiprocessing
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import pytest
import unified_planning.shortcuts as up
from unified_planning.engines import FailedValidationReason as Reason
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines import ValidationResultStatus
from unified_planning.engines.plan_validator import (
    SequentialPlanValidator,
    TimeTriggeredPlanValidator,
)
from unified_planning.model.scheduling import SchedulingProblem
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
SOLVED = (Status.SOLVED_SATISFICING, Status.SOLVED_OPTIMALLY)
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
    assert result.status in SOLVED, result.log_messages
    assert judge(problem, result.plan), result.plan
    return result.plan


def test_only_these_examples_are_left_out() -> None:
    left_out = {name for name in EXAMPLES if name not in SUPPORTED}
    assert {name for name in left_out if not name.startswith("htn-")} == {
        "basic_unbounded_int_action_param",
    }
    assert SUPPORTED == [name for name in EXAMPLES if KINDS[name] <= Planner.supported_kind()]


@pytest.mark.parametrize("name", [name for name in SUPPORTED if not KINDS[name].has_scheduling()])
def test_an_example_is_solved(name: str) -> None:
    problem, kind = EXAMPLES[name].problem, KINDS[name]
    if not EXAMPLES[name].solvable:
        assert solve(problem).status in (Status.UNSOLVABLE_PROVEN, Status.UNSOLVABLE_INCOMPLETELY)
    elif not kind.features & CONTINUOUS:
        assert validate(problem, solved(problem))
    else:
        # unified-planning has no validator for these.
        result = solve(problem)
        assert result.status in SOLVED, result.log_messages
        if Validator.supports(kind):
            assert validate(problem, result.plan)
        else:
            assert Fraction(result.metrics["end"]) >= result.plan.timed_actions[-1][0]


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


def endless() -> up.Problem:
    problem = up.Problem("irrational")
    x, y = (problem.add_fluent(name, up.IntType(), default_initial_value=1) for name in "xy")
    for fluent in (x, y):
        action = up.InstantaneousAction(f"raise_{fluent.name}")
        action.add_increase_effect(fluent, 1)
        problem.add_action(action)
    problem.add_goal(up.Equals(x * x, 2 * y * y))
    return problem


def test_a_search_with_no_end_times_out() -> None:
    problem = endless()
    assert [solve(problem, timeout).status for timeout in (0.5, 0)] == [Status.TIMEOUT] * 2


def test_anytime_plans_get_better() -> None:
    problem = EXAMPLES["locations_connected_cost_minimize"].problem
    stream = io.StringIO()
    with up.AnytimePlanner(name="t2p") as planner:
        *between, last = planner.get_solutions(problem, timeout=2, output_stream=stream)
    assert {result.status for result in between} == {Status.INTERMEDIATE}
    assert last.status in SOLVED and last.plan == between[-1].plan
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


def test_a_terminated_engine_leaves_neither_a_process_nor_a_file(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    def soon(condition) -> bool:
        return any(condition() or time.sleep(0.02) for _ in range(1000))

    def is_running(process: str) -> bool:
        try:
            return ") Z " not in Path(f"/proc/{process}/stat").read_text()
        except OSError:
            return False

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    racer = multiprocessing.get_context("fork").Process(target=solve, args=(endless(), 60))
    racer.start()
    children = Path(f"/proc/{racer.pid}/task/{racer.pid}/children")
    assert soon(children.read_text)
    child = children.read_text().strip()
    racer.terminate()
    assert soon(lambda: not is_running(child)) and not list(tmp_path.iterdir())


def test_events_that_do_not_interfere_are_moved_apart_too() -> None:
    problem = relay(1)
    beside = up.DurativeAction("beside")
    beside.set_fixed_duration(Fraction(11, 10))
    beside.add_effect(END, problem.add_fluent("other", default_initial_value=False), True)
    problem.add_action(beside)
    problem.add_goal(problem.fluent("other"))
    problem.epsilon = Fraction(1, 4)
    assert solved(problem).extract_epsilon(problem) >= Fraction(1, 4)


def test_self_overlap_is_searched_for_where_the_problem_allows_it() -> None:
    problem = up.Problem("batch")
    count = problem.add_fluent("count", up.IntType(), default_initial_value=0)
    bake = up.DurativeAction("bake")
    bake.set_fixed_duration(5)
    bake.add_increase_effect(END, count, 1)
    problem.add_action(bake)
    problem.add_timed_goal(up.GlobalStartTiming(7), up.GE(count, 2))
    problem.self_overlapping = True
    assert len(solved(problem).timed_actions) == 2


def test_discrete_time_has_whole_times() -> None:
    problem = relay(2)
    problem.action("first").set_open_duration_interval(2, 6)
    problem.discrete_time = True
    assert [(start, length) for start, _, length in solved(problem).timed_actions] == [
        (0, 3),
        (4, 2),
    ]


def test_a_plan_is_repaired_or_serves_as_a_start() -> None:
    problem = relay(1)
    late = TimeTriggeredPlan([(Fraction(5), problem.action("first")(), Fraction(1))])
    with up.PlanRepairer(name="t2p") as repairer, up.OneshotPlanner(name="t2p") as planner:
        for result in repairer.repair(problem, late), planner.solve(problem, warm_start_plan=late):
            assert judge(problem, result.plan) and result.plan.timed_actions[0][0] == 5
    example = EXAMPLES["robot_loader_adv"]
    broken = SequentialPlan(example.valid_plans[0].actions[1:])
    with up.PlanRepairer(problem_kind=example.problem.kind, plan_kind=broken.kind) as repairer:
        assert judge(example.problem, repairer.repair(example.problem, broken).plan)


def test_the_replanner_follows_a_change() -> None:
    problem = relay(1)
    with up.Replanner(problem, name="replanner[t2p]") as replanner:
        assert len(replanner.resolve().plan.timed_actions) == 2
        replanner.update_initial_value(problem.fluent("first done"), True)
        assert len(replanner.resolve().plan.timed_actions) == 1


@pytest.mark.parametrize("name", ["matchcellar", "timed_connected_locations"])
def test_a_plan_can_be_a_network(name: str) -> None:
    problem = EXAMPLES[name].problem
    with up.OneshotPlanner(name="t2p", params={"stn": True}) as planner:
        plan = planner.solve(problem).plan
    assert plan.kind == PlanKind.STN_PLAN and plan.is_consistent()
    assert judge(problem, plan.convert_to(PlanKind.TIME_TRIGGERED_PLAN, problem))


def test_the_optimal_planner_says_so_only_of_the_optimum() -> None:
    example = EXAMPLES["locations_connected_cost_minimize"]
    wanted = {"problem_kind": example.problem.kind, "optimality_guarantee": "SOLVED_OPTIMALLY"}
    with up.OneshotPlanner(**wanted) as planner:
        result = planner.solve(example.problem, timeout=5)
    assert (planner.name, result.status) == ("t2p-opt", Status.SOLVED_OPTIMALLY)
    assert [*judge(example.problem, result.plan).metric_evaluations.values()] == [example.optimum]


def test_soft_goals_are_weighed_and_a_trajectory_is_kept() -> None:
    problem = up.Problem("sights")
    seen = {name: problem.add_fluent(name, default_initial_value=False) for name in "abc"}
    for name, fact in seen.items():
        action = up.InstantaneousAction(f"see_{name}")
        action.add_effect(fact, True)
        problem.add_action(action)
    problem.add_trajectory_constraint(up.SometimeBefore(seen["a"], seen["b"]))
    problem.add_quality_metric(up.Oversubscription({seen["a"]: 5, seen["b"]: -1, seen["c"]: -2}))
    plan = solve(problem).plan
    assert [step.action for step in plan.actions] == [problem.action(f"see_{n}") for n in "ba"]
    assert [*validate(problem, plan).metric_evaluations.values()] == [4]
    assert not validate(problem, SequentialPlan(plan.actions[::-1]))


def assert_keeps_resources_and_constraints(problem: SchedulingProblem, schedule: Plan) -> None:
    expressions = problem.environment.expression_manager

    def time_of(timing: up.Timing) -> Fraction:
        return timing.delay + (0 if timing.is_global() else values[timing.timepoint])

    def value(node: up.FNode):
        if node.is_timing_exp():
            return expressions.auto_promote(time_of(node.timing()))[0]
        return expressions.create_node(
            node.node_type, (*map(value, node.args),), node._content.payload
        )

    chosen = {
        name: node for name, node in schedule.assignment.items() if isinstance(name, up.Parameter)
    }
    values = {k: v.constant_value() for k, v in schedule.assignment.items() if k not in chosen}
    assert all(value(rule).simplify().is_true() for rule, _ in problem.all_constraints())
    changes = [
        (time_of(timing), effect.fluent.substitute(chosen), effect.value.constant_value() * sign)
        for timing, effect, _ in problem.all_effects()
        if (sign := effect.is_increase() - effect.is_decrease())
    ]
    for now, fluent, _ in changes:
        used = sum(amount for time, other, amount in changes if other == fluent and time <= now)
        assert problem.initial_value(fluent).constant_value() + used >= 0


@pytest.mark.parametrize("name", [name for name in SUPPORTED if KINDS[name].has_scheduling()])
def test_a_scheduling_example_gets_a_schedule(name: str) -> None:
    result = solve(EXAMPLES[name].problem)
    assert result.status in SOLVED, result.log_messages
    assert_keeps_resources_and_constraints(EXAMPLES[name].problem, result.plan)


def test_a_schedule_keeps_lags_releases_and_deadlines() -> None:
    problem = SchedulingProblem("kiln")
    mould, fire = problem.add_activity("mould", 2), problem.add_activity("fire", 4)
    mould.add_release_date(1)
    problem.add_constraint(up.LE(mould.end + 3, fire.start))
    fire.add_deadline(10)
    schedule = solve(problem).plan
    assert [schedule.get(a.start).constant_value() for a in (mould, fire)] == [1, 6]
    problem.add_constraint(up.Or(up.LE(fire.end, 3), up.LE(mould.end, 3)))
    assert solve(problem).status == Status.UNSUPPORTED_PROBLEM
