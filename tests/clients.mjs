// Feeds t2p's output to the parser of the VS Code PDDL extension. `.ci/clients` runs it.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";

const { T2P, WORK } = process.env;
const { parser } = createRequire(join(WORK, "index.js"))("pddl-workspace");
const WORKSHOP = ["examples/workshop/domain.pddl", "examples/workshop/problem.pddl"];

const reader = onPlans =>
  new parser.PddlPlannerOutputParser(undefined, undefined, { epsilon: 0.001 }, onPlans);
const output = call => spawnSync(T2P, [...call, "--threads", "1"], { encoding: "utf8" });

for (const files of [WORKSHOP, ["tests/cli/problems/tea.pddl"], ["examples/rover/rover.anml"]]) {
  test(`it reads every step and the figures for ${files.at(-1)}`, () => {
    const [run, plans] = [output(files), reader()];
    assert.equal(run.stderr, "");
    plans.appendBuffer(run.stdout);
    plans.onPlanFinished();
    const [plan, ...others] = plans.getPlans();
    const expected = JSON.parse(output([...files, "--format", "json"]).stdout);
    const call = step => [step.action, ...step.arguments].join(" ").toLowerCase();
    assert.deepEqual(others, []);
    assert.deepEqual(
      plan.steps.map(step => [step.getStartTime(), step.fullActionName.toLowerCase()]),
      expected.plan.map(step => [step.time, call(step)]),
    );
    assert.equal(plan.metric, expected.metric ?? expected.makespan);
    assert.ok(Number.isInteger(plan.statesEvaluated));
  });
}

test("with -n it has the best plan while the search goes on", { timeout: 30_000 }, async context => {
  const child = spawn(T2P, ["-n", "--time-limit", "60", "tests/cli/problems/improvable.pddl"]);
  context.after(() => child.kill());
  const best = await new Promise(resolve => {
    const plans = reader(all => all.at(-1).metric === 20 && resolve(all.at(-1)));
    child.stdout.on("data", text => plans.appendBuffer(text.toString()));
  });
  assert.deepEqual(best.steps.map(step => step.fullActionName), ["walk", "walk-on"]);
  assert.equal(child.exitCode, null);
});
