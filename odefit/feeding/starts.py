"""The space in which a response is fitted, with starting values from the sizes of the data."""

from collections.abc import Mapping

import numpy as np

from odefit.base.arrays import Array
from odefit.base.errors import InputError
from odefit.estimation.balance import TIGHT, Balance, Noise, exponents
from odefit.estimation.constraints import Declared, merged, with_helpers
from odefit.estimation.space import Space
from odefit.feeding.evidence import Evidence
from odefit.models.expression import names, symbol
from odefit.models.formula import TIME, parse
from odefit.models.parts import Response
from odefit.series.starts import typical_size


def response_space(response: Response, evidence: Evidence, given: Declared) -> Space:
    """The response's parameters, any that their ties use, then the objective's own."""
    formula, spreads = parse(response.formula), evidence.objective.spreads
    if TIME in names(formula):
        raise InputError(
            f'The response "{response.typed}" uses the time {TIME}, but here it can depend only on '
            f"N and P. If {TIME} is a parameter, call it {TIME}_."
        )
    declared = merged(response.entry.declared, given)
    own = with_helpers(response.parameters, declared)
    for name in set(own) & set(spreads):
        raise InputError(f'"{name}" names an error scale of this fit. Rename the parameter.')
    densities = {"N": evidence.prey, "P": evidence.predators}
    intake = np.log(typical_size(evidence.rates))

    def guess(noise: Noise, known: Mapping[str, Array]) -> dict[str, Array]:
        sizes = {name: _somewhere(column, noise) for name, column in densities.items()}
        balance = Balance(own, {**known, **sizes}, noise)
        balance.match_terms(formula, balance.constant(intake))
        for name in own:
            if name in declared and (tie := declared[name].expr):
                balance.match(balance.size(symbol(name)), balance.size(parse(tie)), 0, 10)
        scales = {name: size * np.exp(2 * TIGHT * noise()) for name, size in spreads.items()}
        return balance.solve() | scales

    return Space([*own, *spreads], declared, guess, exponents=exponents([formula], densities))


def _somewhere(densities: Array, noise: Noise) -> Array:
    """Densities about the typical one, as widely spread as those of the data."""
    positive = densities[densities > 0]
    return typical_size(positive) * np.exp(np.log(positive).std() / 2 * noise())
