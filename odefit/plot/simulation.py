"""A simulation against time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from odefit.dynamics.simulation import Simulation
from odefit.plot import plane, style
from odefit.plot.gallery import Exhibit, exhibits
from odefit.plot.responses import legend_beside

# The axis is logarithmic when one state's peak is this many times another's.
DWARFED = 8
# Of a batch, no more trajectories than this are drawn.
MOST_DRAWN = 200


def draw_simulation(simulation: Simulation, ax: Axes | None = None) -> Axes:
    """Each state against time; for a batch, a faint line for each set."""
    ax, model, time = style.axes(ax), simulation.model, simulation.time
    states = [values.reshape(-1, len(time)) for values in simulation.states.values()]
    drawn = np.unique(np.linspace(0, len(states[0]) - 1, MOST_DRAWN).astype(int))
    width, alpha = (1.6, 1.0) if len(drawn) == 1 else (0.7, 0.4)
    for i, (label, values) in enumerate(zip(plane.state_labels(model), states, strict=True)):
        dashes = "--" if i // len(style.PALETTE) % 2 else "-"
        lines = ax.plot(time, values[drawn].T, dashes, color=style.colour(i), lw=width, alpha=alpha)
        lines[0].set_label(label)
    peaks = [np.nan_to_num(values).max() for values in states]
    positive = not any((values < 0).any() for values in states)
    if positive and 0 < DWARFED * min(peaks) < max(peaks) and all(v.all() for v in states):
        ax.set_yscale("log")
    elif positive:
        ax.set_ylim(bottom=0)
    ax.set(xlabel="Time", ylabel="Density" if model._populations else "State")
    ax.margins(x=0)
    legend_beside(ax)
    return ax


@exhibits.register
def _exhibits(simulation: Simulation) -> Iterator[Exhibit]:
    figure = style.new_figure()
    draw_simulation(simulation, figure.add_subplot())
    yield Exhibit("trajectory", "The simulated states against time.", figure)
