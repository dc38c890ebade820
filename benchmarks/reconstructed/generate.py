#!/usr/bin/env python3
"""Write T-Sailing and T-Plant-Watering instances, each with a plan that shows it solvable.

Usage: generate.py OUT [--seed N] [--scale K] [--witnesses]

The witness plans leave a whole time unit between dependent happenings, so every instance
is also solvable by the paper's compilation with a time quantum of 1.
"""

import argparse
import math
import random
import shutil
from pathlib import Path

HERE = Path(__file__).parent
INSTANCES = 20
DEADLINE_SLACK = 1.25

Step = tuple[int, str, int]  # start, action, duration


def sail_to(u: int, v: int, d: int) -> tuple[list[str], int, int]:
    """Moves that take a boat at u = x + y, v = y - x into the rescue square of d."""
    moves = []
    while not (d <= u <= d + 25 and d <= v <= d + 25):
        if u < d:
            move, u = "north-east", u + 3
        elif v < d:
            move, v = "north-west", v + 3
        elif u > d + 25:
            move, u = "south-west", u - 4
        else:
            move, v = "south-east", v - 4
        moves.append(move)
    return moves, u, v


def sailing(rng: random.Random, n: int, scale: int) -> tuple[str, list[Step]]:
    xs = [rng.randint(-10, 10) for _ in range(1 + (n - 1) // 7)]
    reach = 40 + 8 * n
    ds = [
        rng.choice((-1, 1)) * rng.randint(30, reach)
        for _ in range(scale * ((n + 1) // 2))
    ]
    boats = [(0, x, -x) for x in xs]  # free from, u, v
    waiting, deadline, plan = list(range(len(ds))), {}, []
    while waiting:
        _, b, p = min(
            (t + 2 * len(sail_to(u, v, ds[p])[0]), b, p)
            for b, (t, u, v) in enumerate(boats)
            for p in waiting
        )
        t, u, v = boats[b]
        moves, u, v = sail_to(u, v, ds[p])
        for move in moves:
            plan.append((t, f"sail-{move} b{b}", 1))
            t += 2
        plan.append((t, f"rescue b{b} p{p}", 2))
        boats[b] = (t + 3, u, v)
        deadline[p] = math.ceil((t + 3) * DEADLINE_SLACK)
        waiting.remove(p)
    objects = [f"b{b} - boat" for b in range(len(xs))] + [
        f"p{p} - person" for p in deadline
    ]
    init = [f"(idle b{b}) (= (x b{b}) {x}) (= (y b{b}) 0)" for b, x in enumerate(xs)]
    init += [
        f"(afloat p{p}) (= (d p{p}) {d}) (at {deadline[p]} (not (afloat p{p})))"
        for p, d in enumerate(ds)
    ]
    goal = [f"(saved p{p})" for p in range(len(ds))]
    return problem("t-sailing", n, sorted(objects), init, goal), plan


def watering(rng: random.Random, n: int, scale: int) -> tuple[str, list[Step]]:
    size = 5 + n
    needs = [rng.randint(1, 3 + n // 3) for _ in range(scale * (1 + n // 2))]
    plants = [f"plant{i}" for i in range(len(needs))]
    at = {
        t: (rng.randint(1, size), rng.randint(1, size))
        for t in ["carrier", "helper", "tap0", *plants]
    }
    init = [f"(= (size) {size}) (idle carrier) (idle helper) (has-pump carrier)"]
    init += [f"(= (x {t}) {x}) (= (y {t}) {y})" for t, (x, y) in at.items()]
    init += [f"(= (poured {p}) 0)" for p in plants]
    plan: list[Step] = []

    def walk(agent: str, to: str, t: int) -> int:
        dx, dy = at[to][0] - at[agent][0], at[to][1] - at[agent][1]
        for move in ["right"] * dx + ["left"] * -dx + ["up"] * dy + ["down"] * -dy:
            plan.append((t, f"move-{move} {agent}", 1))
            t += 2
        at[agent] = at[to]
        return t

    t = walk("helper", "tap0", 0)
    for plant, need in zip(plants, needs):
        t = walk("carrier", plant, t)
        for _ in range(need):
            plan += [
                (t, "hold-tap-open helper tap0", 8),
                (t + 1, f"pour carrier {plant}", 2),
            ]
            t += 9
    objects = ["carrier helper - agent", "tap0 - tap", " ".join(plants) + " - plant"]
    goal = [f"(= (poured {p}) {need})" for p, need in zip(plants, needs)]
    return problem("t-plant-watering", n, objects, init, goal), plan


def problem(
    domain: str, n: int, objects: list[str], init: list[str], goal: list[str]
) -> str:
    line = "\n    "
    return (
        f"(define (problem {domain}-{n})\n  (:domain {domain})\n"
        f"  (:objects{line}{line.join(objects)})\n  (:init{line}{line.join(init)})\n"
        f"  (:goal (and{line}{line.join(goal)}))\n  (:metric minimize (total-time)))\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument(
        "--scale", type=int, default=1, help="multiplies persons and plants"
    )
    parser.add_argument("--witnesses", action="store_true", help="also write the plans")
    args = parser.parse_args()
    for domain, build in (("t-sailing", sailing), ("t-plant-watering", watering)):
        folder = args.out / domain
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(HERE / f"{domain}.pddl", folder / "domain.pddl")
        for n in range(1, INSTANCES + 1):
            text, plan = build(
                random.Random(f"{args.seed}/{domain}/{n}"), n, args.scale
            )
            (folder / f"p{n:02}.pddl").write_text(text)
            if args.witnesses:
                steps = "".join(f"{t}: ({a}) [{d}]\n" for t, a, d in sorted(plan))
                (folder / f"p{n:02}.plan").write_text(steps)


if __name__ == "__main__":
    main()
