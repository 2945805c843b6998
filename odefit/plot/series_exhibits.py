"""The figures of one or several fits to a time series."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from odefit.base.result import show
from odefit.dynamics.portrait import phase_plane
from odefit.estimation.fit import Fit
from odefit.plot import portrait, series, style
from odefit.plot import series_tracks as marks
from odefit.plot.gallery import Exhibit, Missing, guarded, problem_exhibits
from odefit.plot.series_orbit import observed_pair, orbit
from odefit.plot.uncertainty_checks import residuals
from odefit.series.problem import SeriesProblem
from odefit.series.study import Study
from odefit.uncertainty.bands import Bands, bands

# One figure holds this many experiments side by side, and this many curves above one another.
COLUMNS, ROWS, MOST_FIGURES = 4, 5, 4
# The best models' colours, none of which is a population's. The others are drawn faint.
MODEL_COLOURS = (style.INK, *style.PALETTE[2:6], style.PALETTE[7])
# The phase portrait reaches this many times the greatest sample or fitted value.
ROOM = 1.5

_CURVES = {
    "observation": "",
    "process": " Under process noise each stretch of the curve starts from the sample before it.",
    "both": " Each stretch of the curve is predicted from all the samples before it.",
}


@problem_exhibits.register
def _exhibits(problem: SeriesProblem, fits: Sequence[Fit]) -> Iterator[Exhibit | Missing]:
    best = fits[0]
    yield from guarded("fitted curves", partial(_trajectories, problem.study, best))
    if len(fits) > 1:
        yield from guarded("curves of all models", partial(_models, problem.study, fits))
    yield from guarded("residuals", partial(_residuals, best))
    yield from guarded("phase plane", partial(_orbit, problem.study, best))


def _named(fit: Fit) -> str:
    return f'the model "{fit.name}"'


def _trajectories(study: Study, fit: Fit) -> Iterator[Exhibit]:
    shown, count = marks.tracks(study), len(study.experiments)
    if len(shown) > ROWS:
        shown = sorted(shown, key=lambda track: track.channel is None)
    pages = [
        (shown[row : row + ROWS], columns.tolist())
        for columns in np.array_split(np.arange(count), -(-count // COLUMNS))
        for row in range(0, len(shown), ROWS)
    ]
    shaded = _bands(study, fit)
    for page, (rows, columns) in enumerate(pages[:MOST_FIGURES], 1):
        caption = _caption(study, fit, shaded)
        if page == MOST_FIGURES < len(pages):
            caption += " The remaining panels are left out: odefit.plot.trajectory draws any."
        name = "trajectory" if page == 1 else f"trajectory-{page}"
        yield Exhibit(name, caption, series.trajectory_figure(fit, rows, columns, shaded))


def _bands(study: Study, fit: Fit) -> Bands | None:
    """Those that were asked for, or else those that cost no refitting."""
    if isinstance(asked := fit.extras.get("bands"), Bands):
        return asked
    ready = fit._draws is not None and study.design.noise == "observation"
    return bands(fit, seed=fit.search.seed) if ready else None


def _caption(study: Study, fit: Fit, found: Bands | None) -> str:
    caption = f"The samples, and the curves of {_named(fit)}.{_CURVES[study.design.noise]}"
    if found is not None:
        caption += (
            " Shading is the 95% band for the curve, and dotted lines that for a new observation, "
            f"by {found.method}."
        )
        if found.at["time"].max() > study.data.time.max():
            caption += " Beyond the dashed line the curve is a forecast."
    if np.isfinite(study.seen.error).any() and len(study.data) <= marks.MANY_SAMPLES:
        caption += " Bars are one standard error."
    if study.design.detection_limit is not None and (study.seen.value == 0).any():
        caption += " Hollow triangles are values below the detection limit."
    return caption


def _models(study: Study, fits: Sequence[Fit]) -> Iterator[Exhibit]:
    shown = [track for track in marks.tracks(study) if track.channel is not None][:ROWS]
    experiments = range(min(len(study.experiments), COLUMNS))
    figure, grid = series.panels(study, shown, experiments)
    for column, i in zip(grid.T, experiments, strict=True):
        courses = [series.course_of(fit, i) for fit in fits]
        for ax, track in zip(column, shown, strict=True):
            marks.draw_samples(ax, study, track, i)
            for place, (fit, course) in enumerate(zip(fits, courses, strict=True)):
                own = marks.series_problem(fit, "trajectory").study.channels[track.channel or 0]
                ax.plot(course.times, course.curves[own.name], **_model_look(place))
    series.scale_rows(grid, study, shown)
    names = [style.wrapped(fit.name, 26, 2) for fit in fits[: len(MODEL_COLOURS)]]
    names += ["the others"] * (len(fits) > len(names))
    key = [Line2D([], [], **_model_look(place)) for place in range(len(names))]
    figure.legend(key, names, loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    figure.set_figheight(figure.get_figheight() + 0.5)
    caption = "The fitted curves of every model. The legend lists them in order of rank."
    if len(study.experiments) > COLUMNS:
        caption += f" The first {COLUMNS} of {len(study.experiments)} experiments are shown."
    yield Exhibit("models", caption, figure)


def _model_look(place: int) -> dict[str, Any]:
    if place >= len(MODEL_COLOURS):
        return {"color": style.FAINT, "linewidth": 0.6, "zorder": 1.6}
    look = {"color": MODEL_COLOURS[place], "linestyle": series.DASHES[place % len(series.DASHES)]}
    return look | {"linewidth": 1.3 if place else 1.7, "zorder": 2 + place / 10}


def _residuals(fit: Fit) -> Iterator[Exhibit]:
    figure = style.new_figure((series.WIDTH, 3.0))
    residuals(fit, check="time", ax=figure.add_subplot())
    caption = (
        f"The residuals of {_named(fit)}, weighted as the objective weighs them. If the model "
        "suits the data they scatter evenly about zero, with no long runs on one side."
    )
    yield Exhibit("residuals", caption, figure)


def _orbit(study: Study, fit: Fit) -> Iterator[Exhibit]:
    if len(observed_pair(study)) < 2:
        return
    figure = style.new_figure((5.4, 4.6))
    ax = orbit(fit, ax=figure.add_subplot())
    caption = f"The phase plane: the orbit of {_named(fit)}, and the samples numbered in order."
    if len(study.seen.samples()) < len(study.seen.time):
        caption += " Replicates are averaged."
    if len(ax.texts) < sum(len(experiment.sampled) for experiment in study.experiments):
        caption += " Some numbers are left out."
    yield Exhibit("phase-plane", caption, figure)


def _ranges(study: Study, fit: Fit) -> dict[str, tuple[float, float]] | None:
    """The part of the plane that the data speak of: a distant K would squeeze it into a corner."""
    if (study.seen.value < 0).any():
        return None
    curves, ranges = series.course_of(fit, 0).curves, {}
    for track in marks.tracks(study)[:2]:
        values = np.concatenate([curves[track.name], marks.shown_values(study, track)])
        ranges[track.name] = 0.0, ROOM * float(np.nanmax(values))
    return ranges if all(top > 0 for _, top in ranges.values()) else None


def fitted_portrait(fit: Fit) -> Iterator[Exhibit]:
    """The phase portrait of a fitted system, if it has two states and does not depend on time."""
    if not isinstance(fit._problem, SeriesProblem):
        return
    study, model = fit._problem.study, fit.model
    if len(model.states) != 2 or not model._autonomous or study.design.forcing:
        return
    values = {
        name: fit.values[study.own(name, 0)] for name in (*model.parameters, *model._initials)
    }
    counted = all(name in study.data.values for name in model.states)
    data = study.data if counted and len(study.data) <= marks.MANY_SAMPLES else None
    found = phase_plane(model, values, data=data, ranges=_ranges(study, fit))
    figure = style.new_figure(portrait.SIZE)
    portrait.phase_plane(found, ax=figure.add_subplot())
    whose = f' in the experiment "{study.experiments[0].name}"' if study.design.separate else ""
    sentences = [f"The phase portrait of {_named(fit)} at the fitted values{whose}."]
    sentences += [
        f"Equilibrium at {', '.join(f'{n} = {show(x, 3)}' for n, x in e.state.items())}: {e._kind}."
        for e in found.equilibria
        if e.stable or all(e.state.values())
    ] or ["No stable equilibrium was found, nor any with both states away from zero."]
    sentences += [
        f"There is {'a stable' if cycle.stable else 'an unstable'} limit cycle of period "
        f"{show(cycle.period, 3)}."
        for cycle in found.cycles
    ]
    sentences += [notice.message for notice in found.warnings]
    sentences.append("Away from the samples this is extrapolation, and shows no uncertainty.")
    yield Exhibit("phase-portrait", " ".join(sentences), figure)
