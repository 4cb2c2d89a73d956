"""Reading `process_sigma`: which stocks have process error, and where its sigma comes from."""

from collections.abc import Mapping

from ecosim.analysis.fitting.observation_errors import ObservationErrors
from ecosim.analysis.fitting.observations import Series
from ecosim.engine import Layout
from ecosim.errors import InvalidValueError, unknown_name
from ecosim.laws.base import Domain
from ecosim.web import FoodWeb, Species

FREE, TIED = "free", "tied"

ProcessSigma = float | str | Mapping[str, float | str]
ProcessErrors = dict[str, float | str | None]
"""By species: a fixed sigma, the column whose sigma it equals, or None if it is estimated."""


def read_process_sigma(
    given: ProcessSigma, web: FoodWeb, series: Mapping[str, Series], errors: ObservationErrors
) -> ProcessErrors:
    """Each species' process error. Those with none are left out."""
    if isinstance(given, str):  # the error of a species that nobody observes cannot be told
        seen = {one.species for one in series.values()}
        given = dict.fromkeys([name for name in web.species if name in seen] or web.species, given)
    elif not isinstance(given, Mapping):
        given = dict.fromkeys(web.species, given)
    found: ProcessErrors = {}
    for name, sigma in given.items():
        web.node(name, Species)
        if not isinstance(sigma, str):
            Domain(at_least=0).check(sigma, f'the process_sigma of "{name}"')
            if sigma:
                found[name] = float(sigma)
        elif sigma == FREE:
            found[name] = None
        elif sigma != TIED and sigma not in series:
            raise unknown_name("option or column", sigma, [FREE, TIED, *series], "process_sigma")
        elif not errors.lognormal:
            raise InvalidValueError(
                'process error is lognormal, so it cannot be tied to errors="normal". Give '
                'process_sigma a number, or "free".'
            )
        else:
            found[name] = _only_column(name, series, errors) if sigma == TIED else sigma
    return found


def _only_column(species: str, series: Mapping[str, Series], errors: ObservationErrors) -> str:
    groups = dict(zip(series, errors.group_of_column, strict=True))
    columns = [column for column in series if series[column].species == species] or list(series)
    if len({groups[column] for column in columns}) > 1:
        raise InvalidValueError(
            f'the process error of "{species}" could be tied to the sigma of "{columns[0]}" or of '
            f'"{columns[-1]}". Name one, as in process_sigma={{"{species}": "{columns[0]}"}}, or '
            'give sigma="shared".'
        )
    return columns[0]


def noisy_path(web: FoodWeb, species: str) -> str:
    """What a species' process error multiplies as each year opens, as a path for `Noise`."""
    return f"{species}.{'recruitment' if web.species[species].cohorts else 'biomass'}"


def noisy_entry(layout: Layout, species: str) -> int:
    """Where that is in the state vector."""
    entries = (layout.state_owners == species)[layout.states["numbers"]].nonzero()[0]
    if len(entries) != (len(layout.web.species[species].cohorts) or 1):
        raise InvalidValueError(
            f'"{species}" is spread over patches, each of which would need a process error of its '
            "own. Leave out process_sigma, or fit the web before spreading it."
        )
    return layout.states["numbers"].start + int(entries[0])
