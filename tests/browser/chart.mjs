// Drives the chart in Chromium. `.ci/browser` runs it, and sets the three variables below.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";

const { T2P, CHROMIUM, WORK } = process.env;
const { chromium } = createRequire(join(WORK, "index.js"))("playwright-core");
const WORKSHOP = ["examples/workshop/domain.pddl", "examples/workshop/problem.pddl"];

const browser = await chromium.launch({
  executablePath: CHROMIUM,
  // Chromium's sandbox does not start for root.
  chromiumSandbox: process.getuid?.() !== 0,
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"],
});
after(() => browser.close());

function write(name, text) {
  writeFileSync(join(WORK, name), text);
  return join(WORK, name);
}

// Draws a chart and opens it. The test fails if the page has an error or loads anything else.
async function open(context, name, call, exitCode = 0) {
  const run = spawnSync(T2P, [...call, "--gantt", join(WORK, name)], { encoding: "utf8" });
  assert.equal(run.status, exitCode, run.stdout + run.stderr);
  const page = await browser.newPage({ viewport: { width: 1200, height: 700 } });
  const [url, faults] = [pathToFileURL(join(WORK, name)).href, []];
  page.on("pageerror", error => faults.push(error.message));
  page.on("console", message => faults.push(message.text()));
  page.on("request", request => request.url() === url || faults.push(request.url()));
  context.after(async () => {
    await page.screenshot({ path: join(WORK, `${name}.png`) });
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  return page;
}

// 1,000 jobs of three kinds and many lengths, one after another on each of twelve robots.
function thousandSteps() {
  const kinds = ["weld", "paint", "inspect"];
  const robots = Array.from({ length: 12 }, (_, n) => `robot${n}`);
  const jobs = Array.from({ length: 1000 }, (_, n) => `part${n}`);
  const action = kind => `(:durative-action ${kind} :parameters (?r - robot ?p - part)
    :duration (and (>= ?duration 1) (<= ?duration 20)) :effect (at end (increase (done) 1)))`;
  const model = `(define (domain line) (:requirements :typing :durative-actions :fluents)
    (:types robot part) (:functions (done)) ${kinds.map(action).join("\n")})
    (define (problem shift) (:domain line) (:init (= (done) 0)) (:goal (= (done) 1000))
    (:objects ${robots.join(" ")} - robot ${jobs.join(" ")} - part))`;
  const free = robots.map(() => 0);
  const steps = jobs.map((job, n) => {
    const [robot, duration] = [n % 12, 2 + n * n % 13];
    free[robot] += duration + 1;
    return [free[robot] - duration - 1, `(${kinds[n % 7 % 3]} ${robots[robot]} ${job}) [${duration}]`];
  });
  const plan = steps.sort(([a], [b]) => a - b).map(step => step.join(": ")).join("\n");
  return ["validate", write("line.pddl", model), write("line.plan", plan)];
}

// The labels that are shown, and how many of them stick out of their bars.
const labels = page => page.evaluate(() => {
  const box = element => element.getBoundingClientRect();
  const shown = [...document.querySelectorAll(".step text")].filter(text => text.textContent);
  const wide = shown.filter(text => box(text).right > box(text.parentNode.querySelector("rect")).right);
  return { whole: shown.filter(text => text.textContent === text.dataset.label).length, wide: wide.length };
});

test("hovering shows a step's details", async context => {
  const page = await open(context, "workshop.html", ["solve", ...WORKSHOP]);
  assert.deepEqual(await page.locator(".lane").allTextContents(), ["robot1", "robot2", "furnace"]);
  assert.equal((await labels(page)).wide, 0);
  assert.ok(await page.locator("#details").isHidden());
  await page.locator(".mark path").hover();
  assert.equal(await page.innerText("#details"), "(gas-on)\nat 5.000");
  await page.locator(".step", { hasText: "burn" }).hover();
  assert.match(await page.innerText("#details"), /^\(burn furnace\)\nstep \d+, .* lasting 16\.000\nslack /);
  await page.locator(".step", { hasText: "blow" }).first().hover();
  assert.match(await page.innerText("#details"), /waits for the start of \(burn furnace\): \(hot furnace\)|waits for the end of/);
  assert.ok(await page.locator(".awaited").count() > 0);
  assert.ok(await page.locator("[data-critical]").count() > 0);
});

test("the SVG file is well formed, and its labels fit", async context => {
  const page = await open(context, "workshop.svg", ["solve", ...WORKSHOP]);
  assert.equal(await page.locator("parsererror").count(), 0);
  const { whole, wide } = await labels(page);
  assert.ok(whole >= 9 && wide === 0);
});

test("1,000 steps fit the window", async context => {
  const page = await open(context, "thousand.html", thousandSteps());
  assert.equal(await page.locator(".step").count(), 1000);
  assert.equal((await labels(page)).wide, 0);
  assert.ok(await page.$eval("#view", view => view.scrollWidth <= view.clientWidth));
});

test("zooming keeps the place, the names and the axis, and shows every label", async context => {
  const page = await open(context, "zoomed.html", thousandSteps());
  const step = page.locator(".step rect").nth(460);
  const before = await step.boundingBox();
  await page.mouse.move(before.x + before.width / 2, before.y + 5);
  await page.keyboard.down("Control");
  await page.mouse.wheel(0, -800);
  await page.keyboard.up("Control");
  await page.waitForFunction(() => document.getElementById("view").scrollLeft > 0);
  const now = await step.boundingBox();
  assert.ok(Math.abs(now.width / before.width - 16) < 2);
  assert.ok(now.x < before.x && before.x + before.width < now.x + now.width);
  assert.ok((await page.locator(".lane").first().boundingBox()).x >= 0);

  for (const _ of [1, 2]) await page.click("#in");
  assert.deepEqual(await labels(page), { whole: 1000, wide: 0 });
  const ticks = await page.$$eval(".tick", all => all.map(tick => tick.getBoundingClientRect().x));
  assert.ok(ticks.filter(x => x > 0 && x < 1200).length >= 4);
  await page.click("#fit");
  assert.deepEqual(await step.boundingBox(), before);
  for (const _ of [1, 2, 3, 4]) await page.click("#in");
});

test("an invalid plan shows where it fails", async context => {
  const plan = write("cold.plan", "0: (fetch-glass robot1) [4]\n4.5: (blow robot2 vase furnace) [8]");
  const page = await open(context, "invalid.html", ["validate", ...WORKSHOP, plan], 10);
  assert.match(await page.innerText("#failure"), /\(hot furnace\)/);
  const [step, line] = await page.$$eval(".at-fault rect, .fails", all => all.map(e => e.getBBox().x));
  assert.ok(Math.abs(step - line) < 1);
});

for (const kind of ["html", "svg"]) {
  test(`markup in a name stays text in ${kind}`, async context => {
    const name = "a<b>&amp</svg><i>é";
    const model = write("names.pddl", `(define (domain d) (:predicates (p))
      (:action ${name} :parameters (?x) :effect (p)))
      (define (problem ${name}) (:domain d) (:objects ${name}) (:init) (:goal (p)))`);
    const page = await open(context, `names.${kind}`, ["solve", model]);
    assert.equal(await page.locator("b, i, parsererror").count(), 0);
    assert.equal(await page.locator(".lane").textContent(), name);
  });
}
