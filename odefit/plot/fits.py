"""The figures of a fit and of a comparison, whatever the kind of data."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from odefit.base.result import Result
from odefit.estimation.fit import Fit
from odefit.estimation.ranking import Comparison
from odefit.plot import series_exhibits, style, uncertainty
from odefit.plot.gallery import Exhibit, Missing, exhibits, guarded, problem_exhibits
from odefit.plot.ranking_chart import ranking


@exhibits.register
def fit_exhibits(fit: Fit) -> Iterator[Exhibit | Missing]:
    yield from guarded("fitted curves", partial(problem_exhibits, fit._problem, [fit]))
    yield from _extras(fit)


@exhibits.register
def comparison_exhibits(comparison: Comparison) -> Iterator[Exhibit | Missing]:
    best = comparison.best
    yield from guarded("ranking", partial(_ranking, comparison))
    yield from guarded("fitted curves", partial(problem_exhibits, best._problem, comparison.fits))
    yield from _extras(comparison)


def diagnostics(result: Result) -> Iterator[Exhibit | Missing]:
    """Further figures of a fit, or of the best of several, which a long study does without."""
    fit = result.best if isinstance(result, Comparison) else result
    if isinstance(fit, Fit):
        bare = replace(fit, extras={})
        yield from guarded("checks of the fit", partial(uncertainty.fit_exhibits, bare))
        yield from guarded("phase portrait", partial(series_exhibits.fitted_portrait, fit))


def _extras(result: Fit | Comparison) -> Iterator[Exhibit | Missing]:
    for name, extra in result.extras.items():
        yield from guarded(name, partial(exhibits, extra))


def _ranking(comparison: Comparison) -> Iterator[Exhibit]:
    if sum(fit.delta_aicc is not None for fit in comparison.fits) < 2:
        return
    figure = style.new_figure((6.8, 1.1 + 0.32 * len(comparison)))
    ranking(comparison, ax=figure.add_subplot())
    caption = "How far each model lies behind the best in AICc, and its share of the support."
    yield Exhibit("ranking", caption, figure)
