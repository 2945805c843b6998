"""A window with a slider for each parameter, and the phase plane beside the time series."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import MouseButton
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.widgets import Button, RadioButtons, Slider

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.base.result import show as shown
from odefit.dynamics.equilibria import place, survey
from odefit.dynamics.portrait import Portrait, phase_plane
from odefit.dynamics.window import trace
from odefit.models import parts
from odefit.models.catalogue import DEFAULT_RESPONSES
from odefit.models.predator_prey import PredatorPrey
from odefit.models.system import System
from odefit.plot import plane, style

SIZE, MESH_LINES = (11.5, 7.0), 120
# Left, bottom, width and height, as shares of the figure.
PLANE, SERIES = (0.07, 0.44, 0.40, 0.50), ((0.56, 0.71, 0.41, 0.23), (0.56, 0.44, 0.41, 0.23))
SLIDERS, CHOICE = (0.07, 0.03, 0.34, 0.31), (0.49, 0.03, 0.2, 0.31)
BUTTONS = ((0.73, 0.03, 0.11, 0.05), (0.86, 0.03, 0.11, 0.05))
# A positive value slides over these decades either way; an exponent from 0 to twice its value.
DECADES, EXPONENTS = 2, ("m", "theta", "p")
# The oldest trajectories give way beyond this many, and the list of equilibria stops there.
MOST_TRAJECTORIES, MOST_LISTED = 6, 6
# A parameter that only another response uses starts at this.
UNSET = 0.5
LONGEST_LABEL = 26
USUAL_RESPONSES = (*DEFAULT_RESPONSES, "hassell-varley-holling")


def explore(
    model: System,
    params: Mapping[str, Any],
    *,
    responses: str | Sequence[str] | None = None,
    show: bool = True,
) -> "Explorer":
    """Open the explorer. ``responses`` are those that a predator-prey model can switch to.

    With ``show=False`` it is built but not opened, which needs no display.
    """
    portrait = phase_plane(model, params)
    if responses is not None and not isinstance(model, PredatorPrey):
        raise InputError("Only a predator-prey model has a response to switch. Leave them out.")
    offered = _offered(model, responses) if isinstance(model, PredatorPrey) else []
    if not show:
        return Explorer(FigureCanvasAgg(Figure(figsize=SIZE)).figure, portrait, offered)
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=SIZE)
    backend = matplotlib.get_backend().lower()
    live = figure.canvas.required_interactive_framework or any(
        name in backend for name in ("ipympl", "widget", "nbagg", "notebook", "webagg")
    )
    if not live:
        plt.close(figure)
        remedy = (
            "In a notebook, install ipympl and run %matplotlib widget first."
            if "ipykernel" in sys.modules
            else "Run it on a desktop, or write a figure with odefit phase --out DIR."
        )
        raise InputError(f"The explorer needs a display, and there is none. {remedy}")
    explorer = Explorer(figure, portrait, offered)
    plt.show()
    return explorer


class _QuietSlider(Slider):
    """A slider that leaves drawing to the explorer, even while it is being built."""

    drawon = False


class Explorer:
    """The figure and its present ``model`` and ``values``.

    Only what moves is redrawn, over a stored picture of the axes, which takes a fraction of the
    time of a whole figure. So the axes stay put until they are fitted again.
    """

    def __init__(self, figure: Figure, portrait: Portrait, offered: Sequence[PredatorPrey]) -> None:
        self.figure, self.model, self.values = figure, portrait.model, dict(portrait.values)
        self._plane = style.axes(figure.add_axes(PLANE))
        self._series = [style.axes(figure.add_axes(box)) for box in SERIES]
        self._starts = [path[0] for path in portrait._drawing.trajectories[:1]]
        self._sliders: dict[str, Slider] = {}
        self._moving: list[Artist] = []
        self._background: Any = None
        self._plane.set_title("Click to start a trajectory", fontsize="medium", loc="left")
        self._series[0].tick_params(labelbottom=False)
        self._refit = Button(figure.add_axes(BUTTONS[0]), "Fit axes", useblit=False)
        self._clear = Button(figure.add_axes(BUTTONS[1]), "Clear", useblit=False)
        self._refit.on_clicked(lambda event: self._reframe())
        self._clear.on_clicked(lambda event: self._restart([]))
        if offered:
            self._offer(offered)
        figure.canvas.mpl_connect("draw_event", self._drawn)
        # The canvas holds a bound method weakly; through this closure it keeps the explorer alive.
        figure.canvas.mpl_connect("button_press_event", lambda event: self._clicked(event))
        self._build_sliders()
        self._frame(portrait)

    def _offer(self, models: Sequence[PredatorPrey]) -> None:
        typed = [model.response for model in models]
        labels = [t if len(t) <= LONGEST_LABEL else f"{t[: LONGEST_LABEL - 1]}…" for t in typed]
        ax = self.figure.add_axes(CHOICE, frame_on=False)
        self._choice = RadioButtons(ax, list(map(style.text, labels)), useblit=False)
        self._choice.drawon = False
        self._choice.on_clicked(lambda label: self._switch(models[self._choice.index_selected]))

    def _switch(self, model: System) -> None:
        self.model = model
        for name in model.parameters:
            declared = getattr(model._declared.get(name), "value", None)
            self.values.setdefault(name, UNSET if declared is None else declared)
        self._build_sliders()
        self._reframe()

    def _build_sliders(self) -> None:
        for slider in self._sliders.values():
            slider.disconnect_events()
            slider.ax.remove()
        left, bottom, width, height = SLIDERS
        row = height / max(len(self.model.parameters), 7)
        self._sliders = {
            name: self._slider(name, (left, bottom + height - i * row, width, 0.8 * row))
            for i, name in enumerate(self.model.parameters, 1)
        }

    def _slider(self, name: str, box: tuple[float, float, float, float]) -> Slider:
        value = self.values[name]
        log = value > 0 and not (name in EXPONENTS and name in self.model._meanings)
        reach = 2 * max(abs(value), 1)
        ends = (
            value * 10.0 ** np.array([-DECADES, DECADES]) if log else [-reach * (value <= 0), reach]
        )
        ceiling = getattr(self.model._declared.get(name), "max", None)
        low, high = ends[0], ends[1] if ceiling is None else min(ends[1], max(ceiling, value))
        ax = self.figure.add_axes(box, xscale="log" if log else "linear")
        slider = _QuietSlider(ax, style.text(name), low, high, valinit=value, color=style.FAINT)
        ax.minorticks_off()
        slider.valtext.set_text(shown(value, 3))
        slider.on_changed(lambda moved: self._slid(name, float(moved)))
        return slider

    def _slid(self, name: str, value: float) -> None:
        self.values[name] = value
        self._sliders[name].valtext.set_text(shown(value, 3))
        self._update()

    def _clicked(self, event: Any) -> None:
        busy = self.figure.canvas.widgetlock.locked()
        if event.inaxes is self._plane and event.button == MouseButton.LEFT and not busy:
            self._restart([*self._starts, np.array([event.xdata, event.ydata])])

    def _restart(self, starts: list[Array]) -> None:
        self._starts = starts[-MOST_TRAJECTORIES:]
        self._update()

    def _reframe(self) -> None:
        values = {name: self.values[name] for name in self.model.parameters}
        self._frame(phase_plane(self.model, values, trajectories=[tuple(x) for x in self._starts]))

    def _frame(self, portrait: Portrait) -> None:
        self._field, self._window = portrait._survey._field, portrait._drawing.window
        self._duration, labels = portrait._drawing.duration, plane.state_labels(self.model)
        plane.fit_axes(self._plane, self._window, labels)
        for ax, label, low, high, log in zip(self._series, labels, *self._window, strict=True):
            ax.set(yscale="log" if log else "linear", ylabel=label)
            ax.set(xlim=(0, self._duration), ylim=(low, high))
        self._series[1].set_xlabel("Time")
        self._background = None
        self._update()

    def _update(self) -> None:
        for artist in self._moving:
            artist.remove()
        p = np.array([self.values[name] for name in self.model.parameters])
        self._moving = [*self._flow(p), *self._trajectories(p), *self._equilibria(p)]
        canvas: Any = self.figure.canvas
        for artist in self._animated():
            artist.set_animated(canvas.supports_blit)
        if self._background is None:
            canvas.draw_idle()
        else:
            canvas.restore_region(self._background)
            self._paint()
            canvas.blit(self.figure.bbox)

    def _flow(self, p: Array) -> list[Artist]:
        curves = enumerate(plane.isoclines(self._field, p, self._window, MESH_LINES))
        lines = [self._plane.plot(*xy.T, color=style.colour(i), lw=1.8)[0] for i, xy in curves]
        return [plane.draw_flow(self._plane, self._field, p, self._window), *lines]

    def _trajectories(self, p: Array) -> list[Artist]:
        lines: list[Artist] = []
        for i, start in enumerate(self._starts, 1):
            time, path = trace(self._field, start, p, self._duration, self._window)
            path = self._window.clipped(path)
            look: dict[str, Any] = {"lw": 1.2, "alpha": 1 if i == len(self._starts) else 0.3}
            lines += self._plane.plot(*path.T, ".-", markevery=[0], color=style.INK, **look)
            for j, ax in enumerate(self._series):
                lines += ax.plot(time, path[:, j], color=style.colour(j), **look)
        return lines

    def _equilibria(self, p: Array) -> list[Artist]:
        found = survey(self._field, p, {}).equilibria
        marks = [
            mark for e in found for mark in plane.draw_equilibrium(self._plane, e, self._window)
        ]
        words = "\n".join(f"{place(e.state)}: {e._kind}" for e in found[-MOST_LISTED:])
        look: dict[str, Any] = {"va": "top", "size": "small", "transform": self.figure.transFigure}
        return [*marks, self._plane.text(BUTTONS[0][0], SLIDERS[1] + SLIDERS[3], words, **look)]

    def _animated(self) -> list[Artist]:
        handles = [(s.poly, s.valtext, *s.ax.lines) for s in self._sliders.values()]
        return [*self._moving, *(artist for group in handles for artist in group)]

    def _paint(self) -> None:
        for artist in self._animated():
            self.figure.draw_artist(artist)

    def _drawn(self, event: Any) -> None:
        canvas: Any = event.canvas
        if canvas.is_saving():
            self._background = None
        elif canvas.supports_blit:
            self._background = canvas.copy_from_bbox(self.figure.bbox)
            self._paint()


def _offered(model: PredatorPrey, responses: str | Sequence[str] | None) -> list[PredatorPrey]:
    """The model, then the same with each other response."""
    models = {model._response.entry.name: model}
    for typed in parts.response_list(responses or USUAL_RESPONSES):
        recipe: dict[str, Any] = {**model._recipe(), "response": typed, "parameters": None}
        try:
            other = PredatorPrey(**recipe)
        except InputError:
            # A response that nobody asked for may clash with the user's own names.
            if responses:
                raise
        else:
            models.setdefault(other._response.entry.name, other)
    return list(models.values())
