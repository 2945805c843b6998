"""The foraging simulation on one core, against the same rules in plain Python."""

import random
import time
from functools import partial

import odefit

SIZE, FOOD, FISH, STEPS = 500, 5000, 50, 25_000
HEADINGS = [(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)]


def plain_python(renew: bool) -> float:
    """The mean ration of directed fish in uniform food."""
    rng, food = random.Random(0), {}

    def place() -> None:
        while (cell := (rng.randrange(SIZE), rng.randrange(SIZE))) in food:
            pass
        food[cell] = rng.gauss(1, 0.2)

    for _ in range(FOOD):
        place()
    school = [(rng.randrange(SIZE), rng.randrange(SIZE), rng.randrange(8)) for _ in range(FISH)]
    rations = [0] * FISH
    for _ in range(STEPS):
        leader = rng.randrange(FISH)
        for turn in range(FISH):
            fish = (leader + turn) % FISH
            row, column, heading = school[fish]
            heading = (heading + rng.choice((0, 0, 1, -1))) % 8
            down, across = HEADINGS[heading]
            row, column = (row + down) % SIZE, (column + across) % SIZE
            school[fish] = row, column, heading
            if (row, column) in food:
                del food[row, column]
                rations[fish] += 1
                if renew:
                    place()
    return sum(rations) / FISH


def compiled(**options) -> float:
    return odefit.forage(**{"food": FOOD, "jobs": 1, **options}).rations[0].mean


def timed(work, repeats: int = 7) -> tuple[float, float]:
    """The least processor time in seconds, and the mean ration."""
    times = []
    for _ in range(repeats):
        start = time.thread_time()
        ration = work()
        times.append(time.thread_time() - start)
    return min(times), ration


def main() -> None:
    compiled(steps=1)
    print(f"{FISH} fish, {STEPS} steps, {FOOD} items (targets: 50 ms, and 50 times plain Python)")
    for renew in (False, True):
        ours, ration = timed(partial(compiled, renew=renew))
        plain, check = timed(partial(plain_python, renew), 2)
        print(
            f"  directed, renew={renew}: {ours * 1e3:.1f} ms; plain Python {plain * 1e3:.0f} ms, "
            f"{plain / ours:.0f} times as long; rations {ration:.1f} and {check:.1f}"
        )
    for options in ({"movement": "random"}, {"movement": "combined"}, {"patches": 6}):
        print(f"  {options}: {timed(partial(compiled, **options))[0] * 1e3:.1f} ms")
    print("Sensing radius 10 (target: 1 s)")
    for renew in (False, True):
        print(f"  renew={renew}: {timed(partial(compiled, radius=10, renew=renew), 3)[0]:.2f} s")
    print("Time for one move, with renewal (target: constant)")
    for fish, steps in ((50, 25_000), (50, 250_000), (500, 25_000), (500, 100_000), (5000, 10_000)):
        seconds, _ = timed(partial(compiled, fish=fish, steps=steps, renew=True), 2)
        print(f"  {fish:5} fish × {steps:6} steps: {seconds / (fish * steps) * 1e9:.1f} ns")


if __name__ == "__main__":
    main()
