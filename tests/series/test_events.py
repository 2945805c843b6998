import numpy as np
import pytest

import odefit


def interrupted(world, changes, start=(40.0, 6.0)):
    """The path at the usual times, with each change applied just after any sample at its time."""
    state, now, found = np.array(start), 0.0, []
    for time in np.union1d(world.times, list(changes)):
        state, now = world.path([now, time], state)[-1], time
        if time in world.times:
            found.append(state)
        state = changes.get(time, lambda y: y)(state)
    return np.array(found)


def test_the_sizes_of_a_stocking_and_a_cull_are_recovered(world):
    changes = dict.fromkeys((6.0, 13.1), lambda y: y + np.array([0, 5]))
    changes[21.0] = lambda y: y * [0.4, 1]
    data = world.series(world.noisy(interrupted(world, changes), 0.01))
    fit = world.fit(data, objective="log", event=["P+=stocked@6,13.1", "N*=left@21"])
    assert world.recovered(fit, stocked=5, left=0.4)


@pytest.mark.parametrize("event", ["N-=catch", "N-=catch@3,9", "N -= 2 @ fished", "N-=2@3,9"])
def test_every_spelling_of_an_event_gives_the_same_path(world, event):
    fished = np.isin(world.times, [3, 9])
    path = interrupted(world, dict.fromkeys((3.0, 9.0), lambda y: y - [2, 0]))
    data = world.series(path, covariates={"catch": 2.0 * fished, "fished": 1.0 * fished})
    problem = world.problem(data, event=event)
    assert problem.prediction(world.row(problem)).mean[0] == pytest.approx(path.ravel(), rel=1e-5)


def test_a_population_can_start_at_zero_and_be_introduced(world):
    path = interrupted(world, {3.0: lambda y: y + np.array([0, 2])}, (5.0, 0.0))
    fit = world.fit(world.series(path), initial="first", event="P+=added@3")
    assert world.recovered(fit, rel=1e-3, added=2, P0=0)


def test_a_column_of_events_acts_only_in_its_own_experiment(world):
    paths = [world.path(world.times), interrupted(world, {3.0: lambda y: y * [0.5, 1]})]
    data = world.series(
        np.vstack(paths),
        np.tile(world.times, 2),
        experiment=np.repeat(["a", "b"], len(world.times)),
        covariates={"culled": np.append(0 * world.times, world.times == 3)},
    )
    problem = world.problem(data, event="N*=0.5@culled", initial="first")
    mean = problem.prediction(world.row(problem)).mean[0]
    assert mean == pytest.approx(problem.objective.observed, rel=1e-5)


def test_gauses_immigration_is_fitted_without_being_asked_for(world):
    assert {"added_N", "added_P"} <= set(world.problem("gause-didinium").space.free)
    assert "added_N" not in world.problem("gause-didinium", event=[]).space.names


def test_an_event_after_the_last_sample_is_pointed_out(world):
    fit = world.fit(world.series(world.path(world.times)), event="P+=5@2003", starts=8)
    assert "late-event" in world.codes(fit)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("P=5@3", "Cannot read the event"),
        ("P+=5", "Cannot read the event"),
        ("Q+=5@3", 'Unknown state "Q"'),
        ("P+=5@-1", "before the first sample"),
        ("P+=5@stoked", 'Did you mean "stocked"'),
        ("P+=stocked@3,3.1", "no amount at time 3.1"),
        ("P+=N@3", "is a state"),
        ("P+=5@never", "at least one time"),
    ],
)
def test_a_faulty_event_is_refused(world, event, message):
    columns = {"stocked": world.times, "never": 0 * world.times}
    with pytest.raises(odefit.InputError, match=message):
        world.problem(world.series(world.path(world.times), covariates=columns), event=event)
