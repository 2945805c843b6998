import numpy as np
import pytest
from scipy import stats

from odefit.foraging import pond as pond_module
from odefit.foraging.rules import SATIATIONS


def moves(run, size):
    """[step, fish, axis], from the second step on."""
    places = np.stack(np.divmod(run.tracks, size), axis=-1)
    return (np.diff(places, axis=0) + 1) % size - 1


def turns(steps):
    """In eighths of a circle, from −4 to 3."""
    headings = np.round(np.arctan2(steps[..., 0], steps[..., 1]) / (np.pi / 4)).astype(int)
    return (np.diff(headings, axis=0) + 4) % 8 - 4


def test_a_random_walker_makes_nine_moves_equally_often(pond):
    run = pond(0, 3, tracked=(9000, 3), size=20, movement="random")
    run.swim_to(9000)
    kinds, counts = np.unique(moves(run, 20).reshape(-1, 2), axis=0, return_counts=True)
    assert kinds.tolist() == [[row, column] for row in (-1, 0, 1) for column in (-1, 0, 1)]
    assert stats.chisquare(counts).pvalue > 0.01


def test_a_directed_fish_turns_45_degrees_on_half_of_its_steps(pond):
    run = pond(0, 3, tracked=(9000, 3), size=20)
    run.swim_to(9000)
    kinds, counts = np.unique(turns(moves(run, 20)), return_counts=True)
    assert kinds.tolist() == [-1, 0, 1]
    assert stats.chisquare(counts, counts.sum() * np.array([0.25, 0.5, 0.25])).pvalue > 0.01


def test_a_combined_fish_wanders_for_fifty_steps_after_meeting_food(pond):
    last_sharp_turns = []
    for seed in range(20):
        run = pond(1, 1, seed, tracked=(3000, 1), size=10, movement="combined")
        item = np.flatnonzero(run.masses)[0]
        run.swim_to(3000)
        met = np.argmax(run.tracks[:, 0] == item)
        # A turn is counted at the second of its two moves, and the first move is not seen.
        sharp = np.flatnonzero(abs(turns(moves(run, 10))) > 1) + 2 - met
        assert sharp.min() >= 1
        last_sharp_turns.append(sharp.max())
    # The move after a pause has no visible heading to turn from.
    assert np.median(last_sharp_turns) == 50
    assert max(last_sharp_turns) <= 51


@pytest.mark.parametrize(("size", "radius"), [(23, 3.5), (150, 70), (8, 20)])
def test_a_fish_heads_for_the_largest_item_within_its_radius(pond, size, radius):
    run = pond(size * 2, 1, size=size, radius=radius, renew=True)
    checked = 0
    for step in range(1, 400):
        here = np.array(run.fish[["row", "column"]][0].tolist())
        offsets = (np.argwhere(run.masses) - here + size // 2) % size - size // 2
        distance = np.hypot(*offsets.T)
        sensed = run.masses[run.masses > 0] * ((distance > 0) & (distance <= radius))
        run.swim_to(step)
        if sensed.any():
            expected = (here + np.sign(offsets[sensed.argmax()])) % size
            assert run.fish[["row", "column"]][0].tolist() == tuple(expected)
            checked += 1
    assert checked > 200


def test_of_equal_items_a_fish_takes_the_nearest(pond):
    run = pond(900, 1, size=30, radius=5, mass_cv=0)
    run.swim_to(4)
    assert run.fish["ration"][0] == 4


@pytest.mark.parametrize("satiation", SATIATIONS)
@pytest.mark.parametrize("mass", [False, True])
def test_no_ration_passes_its_limit(pond, satiation, mass):
    run = pond(500, 30, size=40, renew=True, satiation=satiation, mass=mass, max_ration=12.5)
    run.swim_to(3000)
    assert 11 < run.fish["ration"].min() <= run.fish["ration"].max() <= 12.5


@pytest.mark.parametrize("satiation", ["linear", "threshold"])
def test_appetite_follows_the_markov_chain_of_its_rule(pond, satiation):
    # On a full torus a directed fish meets an item at every step.
    run = pond(100, 4000, size=10, renew=True, satiation=satiation, max_ration=20, threshold=0.6)
    run.swim_to(25)
    ration = np.arange(21)
    eats = 1 - ration / 20 if satiation == "linear" else np.minimum(1, (20 - ration) / 8)
    chances = np.linalg.matrix_power(np.diag(1 - eats) + np.diag(eats[:-1], 1), 25)[0]
    assert run.fish["ration"].mean() == pytest.approx(chances @ ration, abs=0.1)


@pytest.mark.parametrize(("movement", "share"), [("directed", 0.94), ("random", 0.33)])
def test_fish_eat_a_known_share_of_density_times_steps(pond, movement, share):
    run = pond(5000, 50, renew=True, movement=movement)
    run.swim_to(25_000)
    assert run.fish["ration"].mean() / (0.02 * 25_000) == pytest.approx(share, abs=0.02)


def test_the_order_of_the_fish_gives_none_an_advantage(pond):
    # All see the one item and race for it, so that most meals are decided by who moves first.
    run = pond(1, 6, size=5, radius=5, renew=True)
    run.swim_to(100_000)
    assert run.fish["ration"] == pytest.approx(run.fish["ration"].mean(), rel=0.04)


def test_a_run_is_the_same_however_it_is_interrupted(pond, monkeypatch):
    options = {"size": 30, "renew": True, "radius": 2, "patches": 2, "satiation": "linear"}
    whole = pond(60, 7, tracked=(200, 7), **options)
    whole.swim_to(200)
    monkeypatch.setattr(pond_module, "BURST", 4)
    pieces, reported = pond(60, 7, tracked=(200, 7), **options), []
    pieces.swim_to(200, reported.append)
    assert (max(reported), sum(reported)) == (5, 1400)
    assert np.array_equal(whole.tracks, pieces.tracks)
    assert np.array_equal(whole.masses, pieces.masses)
