"""A foraging run as a GIF."""

import io

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from odefit.foraging.pond import Pond
from odefit.foraging.result import Foraging
from odefit.plot import style
from odefit.plot.foraging_maps import food_style, moment, torus

FRAMES, MILLISECONDS, COLOURS = 60, 120, 32


def animation(result: Foraging) -> bytes:
    """The food and the fish at even intervals through the run that the maps show."""
    rules = result._rules
    pond = Pond(rules, result._example)
    figure = style.new_figure((5.2, 5.4))
    canvas, ax = FigureCanvasAgg(figure), torus(figure.add_subplot(), rules.size)
    (food,) = ax.plot([], [], **food_style(rules.size))
    (fish,) = ax.plot([], [], "D", color=style.PREDATOR, markersize=4)
    frames = []
    for step in np.unique(np.linspace(0, rules.steps, FRAMES + 1).round().astype(int)):
        pond.swim_to(step)
        rows, columns = np.nonzero(pond.masses)
        food.set_data(columns, rows)
        fish.set_data(pond.fish["column"], pond.fish["row"])
        ax.set_title(f"{moment(step, len(rows))} (dots) and {len(pond.fish):,} fish", size="medium")
        canvas.draw()
        # The first frame's layout serves all, so that the axes keep still.
        figure.set_layout_engine("none")
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(COLOURS, Image.Quantize.FASTOCTREE))
    gif = io.BytesIO()
    frames[0].save(
        gif, "GIF", save_all=True, append_images=frames[1:], duration=MILLISECONDS, loop=0
    )
    return gif.getvalue()
