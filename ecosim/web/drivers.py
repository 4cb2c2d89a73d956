"""What changes a web's numbers as it runs. Each driver is aimed at parameter paths."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np

from ecosim.errors import InvalidValueError, check_choice, unknown_name
from ecosim.laws import Dependence
from ecosim.laws.base import Array, Domain, parameter
from ecosim.laws.behaviour import first_year_of, yearly_values
from ecosim.laws.by_season import each_season
from ecosim.limits import check_whole
from ecosim.web.nodes import Named
from ecosim.web.own_laws import check_law
from ecosim.web.policies import as_names


@dataclass(frozen=True)
class Driver(Named):
    """A change through time of the numbers at the paths `on`.

    A path without its age stands for all ages. On a starting value, such as `"cod.biomass"` or
    `"trawl.effort"`, a driver acts on the stock or fleet as each year opens, and the change lasts;
    but a fleet whose effort is given returns to it. Noise and shocks can also multiply
    `"cod.growth"`, a pool's growth, and `"cod.recruitment"`, the year's recruits.

    They give any policy its errors too. `"cod.observation"` multiplies the stock that policies see.
    `"trawl.implementation"` multiplies the effort and the catch quotas that they allow that fleet.
    """

    on: str | Sequence[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "on", as_names(self.on or (), f"{self._culprit()}: on"))

    def _only(self, paths: Sequence[str]) -> Self:
        """The driver on just some of its paths."""
        return replace(self, on=paths)


@dataclass(frozen=True)
class Noise(Driver):
    """Multiplies each path by exp(sigma z - sigma² / 2), whose mean is 1.

    Each z is standard normal, with `autocorrelation` between years and `correlation` between any
    two of the paths. Stocks and effort are known in the first year, so their noise starts in the
    second. With `additive`, it adds sigma z instead, in the path's own units and within its bounds.
    With `bias_correction=False` the factor is exp(sigma z), whose median is 1, as in a fit.

    With `distribution="normal"` the factor is 1 + sigma z, and never below 0. With `"uniform"` it
    is uniform from 1 - sigma to 1 + sigma, or what is added from -sigma to sigma.

    >>> es.Noise("weather", on=["cod.growth", "herring.growth"], sigma=0.3, correlation=0.5).on
    ('cod.growth', 'herring.growth')
    """

    sigma: float = parameter()
    _: KW_ONLY
    autocorrelation: float = parameter(default=0.0, at_least=-1, at_most=1)
    correlation: float = parameter(default=0.0, at_least=-1, at_most=1)
    additive: bool = False
    bias_correction: bool = True
    distribution: str = "lognormal"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("distribution", self.distribution, ("lognormal", "normal", "uniform"))
        if self.distribution == "uniform" and not self.additive:
            Domain(at_least=0, at_most=1).check(self.sigma, f"{self._culprit()}: a uniform sigma")
        if (len(self.on) - 1) * (correlation := each_season(self.correlation).min()) < -1:
            raise InvalidValueError(
                f"{self._culprit()}: {len(self.on)} paths cannot all have a correlation below "
                f"{-1 / (len(self.on) - 1):.3g}; got {correlation:g}."
            )


@dataclass(frozen=True)
class Uncertainty(Driver):
    """Numbers that are not known exactly: each run draws them once, and keeps them.

    Each path is multiplied by exp(sigma z), within its bounds, so the web's value is the median.
    The z are standard normal, with the `correlation` matrix. `sigma` is one number, or one for each
    path. Paths listed in `additive` get sigma z added instead, in their own units. A starting stock
    is drawn in the first year. `Fit.continued(uncertain=True)` adds one of these for you.

    >>> doubt = es.Uncertainty("doubt", ["fish.growth.r", "fish.biomass"], sigma=[0.2, 0.1])
    >>> web = es.catalog.gordon_schaefer().with_members(doubt)
    >>> starts = es.ensemble(web, years=1, runs=1000, seed=1).table["start_biomass.fish"]
    >>> print(round(starts.std() / starts.mean(), 1))
    0.1
    """

    sigma: float | Sequence[float]
    _: KW_ONLY
    correlation: Sequence[Sequence[float]] | None = None
    additive: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        ordered = (
            () if isinstance(self.on, str) or not isinstance(self.on, Iterable) else (*self.on,)
        )
        super().__post_init__()
        if ordered and len(ordered) != len(self.on):
            raise InvalidValueError(f"{self._culprit()} names a path twice. Keep one.")
        object.__setattr__(self, "on", ordered or self.on)  # sigma follows the order given
        who, count = self._culprit(), len(self.on)
        try:
            sigma = np.broadcast_to(np.asarray(self.sigma, dtype=float), count).tolist()
            given = np.eye(count) if self.correlation is None else self.correlation
            matrix = np.asarray(given, dtype=float).reshape(count, count)
        except (TypeError, ValueError):
            raise InvalidValueError(
                f"{who} has {count} paths, so sigma must be one number or {count}, and correlation "
                f"a matrix of {count} by {count}."
            ) from None
        for value in sigma:
            Domain(at_least=0).check(value, f"{who}: sigma")
        is_symmetric = np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)
        if not is_symmetric or np.linalg.eigvalsh(matrix).min(initial=0) < -1e-9:
            raise InvalidValueError(
                f"{who}: correlation must be symmetric and positive semi-definite, with ones on "
                "its diagonal."
            )
        additive = as_names(self.additive, f"{who}: additive") if self.additive else ()
        for path in set(additive or ()) - set(self.on):
            raise unknown_name("path", path, self.on, who)
        object.__setattr__(self, "sigma", tuple(sigma))
        object.__setattr__(self, "additive", additive)
        if self.correlation is not None:
            object.__setattr__(self, "correlation", tuple(map(tuple, matrix.tolist())))

    def _only(self, paths: Sequence[str]) -> Self:
        kept = [self.on.index(path) for path in paths]
        matrix = self.correlation and [[self.correlation[i][j] for j in kept] for i in kept]
        sigma, additive = np.take(self.sigma, kept), [p for p in self.additive if p in paths]
        return replace(self, on=paths, sigma=sigma.tolist(), correlation=matrix, additive=additive)

    def _cholesky(self, paths: Sequence[str]) -> Array:
        """The lower triangular L for which L z has the covariance of these paths, in this order."""
        part = self._only(paths)
        matrix = np.array(part.correlation or np.eye(len(paths)))
        root = np.linalg.cholesky(matrix + 1e-8 * np.eye(len(paths)))  # it may be singular
        return np.array(part.sigma)[:, None] * root


def adds(driver: Driver, path: str) -> bool:
    """Whether a driver adds to a path, rather than multiplying or setting it."""
    if isinstance(driver, Uncertainty):
        return path in driver.additive
    return isinstance(driver, Noise) and driver.additive


@dataclass(frozen=True)
class TimeSeries(Driver):
    """Sets each path to the given value for each year. The last value holds.

    The values start with the web, or in `first_year`. A pandas Series labelled by calendar years
    brings its own. Until then, the web's own numbers apply.

    On a pool or a variable, it sets the level as each year opens. With `hold`, that level is kept
    through the year, whatever is taken or added.

    >>> es.TimeSeries("fuel", on="trawl.cost", values=[450, 500, 600]).values
    (450.0, 500.0, 600.0)
    """

    values: Iterable[float]
    _: KW_ONLY
    first_year: int | None = None
    hold: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        first_year = first_year_of(self.values, self.first_year, self._culprit())
        object.__setattr__(self, "first_year", first_year)
        object.__setattr__(self, "values", yearly_values(self.values, self._culprit(), Domain()))


@dataclass(frozen=True)
class Shock(Driver):
    """Multiplies each path by `factor` in each of `duration` years, from `year` on.

    >>> es.Shock("heatwave", on="cod.biomass", year=10, factor=0.5).duration
    1
    """

    year: int
    factor: float = parameter()
    _: KW_ONLY
    duration: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole(self.year, f"{self._culprit()}: year")
        check_whole(self.duration, f"{self._culprit()}: duration", least=1)


@dataclass(frozen=True)
class Follow(Driver):
    """Multiplies each path by `law.factor(level)`, where the level is that of `source`.

    The source is a variable, a species (its biomass) or a fleet (the effort that it holds), as the
    year opens, or at every instant under continuous timing. The result is kept within the
    parameter's bounds. To follow a series or noise, aim that at a variable.

    >>> web = es.catalog.gordon_schaefer().with_effort({"fleet": 0})
    >>> web.add(es.Variable("mangrove", 80))
    >>> web.add(es.Follow("nursery", "fish.growth.K", "mangrove", es.PowerDependence(100)))
    >>> round(es.simulate(web, 50).biomass["fish"].iloc[-1])
    800
    """

    source: str
    law: Dependence

    def __post_init__(self) -> None:
        super().__post_init__()
        check_law(self.law, Dependence, f"{self._culprit()}: law", optional=False)
