"""Every value that was observed, in one flat list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odefit.base.arrays import Array
from odefit.data.series import Series
from odefit.series.channels import Channel
from odefit.series.experiments import Experiment


class Observations(NamedTuple):
    """In order of experiment, time and channel, so that replicates are neighbours."""

    experiment: Array
    time: Array
    channel: Array
    value: Array
    error: Array  # NaN where none was given
    row: Array

    def part(self, kept: Array) -> "Observations":
        return Observations(*(column[kept] for column in self))

    def samples(self) -> Array:
        """Where each set of replicates begins."""
        changes = np.diff(np.array(self[:3]), prepend=np.nan) != 0
        return np.flatnonzero(changes.any(axis=0))

    def sample_means(self, values: Array) -> Array:
        """The mean of each set of replicates, along the last axis."""
        starts = self.samples()
        return np.add.reduceat(values, starts, axis=-1) / np.diff(starts, append=len(self.time))


def flatten(
    data: Series, channels: Sequence[Channel], experiments: Sequence[Experiment]
) -> Observations:
    owner = np.empty(len(data), dtype=np.int64)
    for index, experiment in enumerate(experiments):
        owner[experiment.rows] = index
    values = np.array([channel.values for channel in channels])
    unknown = np.full(len(data), np.nan)
    errors = np.array([unknown if c.errors is None else c.errors for c in channels])
    channel, row = np.nonzero(~np.isnan(values))
    found = Observations(
        owner[row], data.time[row], channel, values[channel, row], errors[channel, row], row
    )
    return found.part(np.lexsort(found[3::-1]))
