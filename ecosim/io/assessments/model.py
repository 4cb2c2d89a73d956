"""From a stock assessment to a species and its fleet."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError
from ecosim.files import FilePath
from ecosim.io.account import note, warn
from ecosim.io.assessments.inputs import (
    COUNTS,
    SOURCE,
    as_table,
    on_grid,
    read_assessment,
    recognise,
    with_plus_group,
)
from ecosim.io.assessments.stock_recruitment import fit_recruitment
from ecosim.io.assessments.vpa import (
    HIGHEST_F,
    PATTERN_YEARS,
    caught_share,
    mortality_from_catch,
    virtual_population,
)
from ecosim.laws import Recruitment
from ecosim.laws.base import Domain
from ecosim.limits import span_of
from ecosim.web import Fleet, FoodWeb, Species
from ecosim.web.links import Fishing

_AVERAGED_YEARS = 3
_BIOLOGY = ("stock_weight", "maturity", "natural_mortality")
_POPULATION = ("numbers", "fishing_mortality", "catch_numbers")
_PARTS_OF_CATCH = ("landed_numbers", "discarded_numbers")

Tables = dict[str, pd.DataFrame]


def web_from_assessment(
    files: FilePath | Mapping[str, pd.DataFrame] | None = None,
    *,
    numbers: Any = None,
    fishing_mortality: Any = None,
    catch_numbers: Any = None,
    stock_weight: Any = None,
    catch_weight: Any = None,
    maturity: Any = None,
    natural_mortality: Any = None,
    landed_fraction: Any = None,
    terminal_f: Any = None,
    years: Iterable[int] | None = None,
    recruitment: Recruitment | type[Recruitment] | None = None,
    plus_group: bool = True,
    price: Any = 1.0,
    cost_share: float = 0.0,
    name: str = "stock",
    fleet: str = "fleet",
) -> FoodWeb:
    """Build an age-structured species and its fleet from a stock assessment, with Baranov timing.

    The web starts in the last year with numbers at age. An effort of 1 gives the mean F at age of
    the chosen years. Each quantity is a file or DataFrame of years by ages, values by age, or a
    number.

    Args:
        files: A folder or index of Lowestoft files, or what `read_lowestoft` made of one; or a
            folder of tables named as the arguments below are. These add to it, or take its place.
        numbers: Stock numbers as each year opens. Give any two of this and the next two.
        fishing_mortality: F, a year.
        catch_numbers: Numbers caught, with discards.
        stock_weight: Mean weight in the stock. Numbers × weight is the web's unit of mass.
        catch_weight: Mean weight in the catch; by default that in the stock.
        maturity: The share that spawns.
        natural_mortality: M, a year.
        landed_fraction: The share of the catch that is landed; by default all.
        terminal_f: With catch numbers alone: the last year's F, by age or on the most fished age.
            Numbers and F then come from an untuned virtual population analysis (VPA).
        years: The first and last year over which weights, maturity and mortality are averaged. By
            default they are the last three with an F.
        recruitment: The class of curve to fit to all years, with lognormal errors: `BevertonHolt`,
            `Ricker`, `HockeyStick` or `ConstantRecruitment`. A law with numbers is used as it is.
            By default it is Beverton-Holt, or a hockey stick if recruits do not level off.
        plus_group: Whether the last age holds all older fish too.
        price: Money per mass landed, for all ages or by age.
        cost_share: The fleet's cost at an effort of 1, as a share of the first year's revenue.
        name: The species, and the web.
        fleet: The fleet.

    Example:
        >>> import pandas as pd
        >>> web = es.web_from_assessment(
        ...     numbers=pd.DataFrame({"year": [2020], "1": [900], "2": [500], "3+": [400]}),
        ...     fishing_mortality=[0.1, 0.4, 0.4], natural_mortality=0.2, maturity=[0, 0.5, 1],
        ...     stock_weight=[0.3, 1, 2.5], recruitment=es.ConstantRecruitment, name="cod",
        ... )
        >>> print(es.simulate(web, years=1).catch.loc[2020, "cod"].round(1))
        474.5
    """
    Domain(at_least=0).check(cost_share, "cost_share")
    arguments = {
        "numbers": numbers,
        "fishing_mortality": fishing_mortality,
        "catch_numbers": catch_numbers,
        "stock_weight": stock_weight,
        "catch_weight": catch_weight,
        "maturity": maturity,
        "natural_mortality": natural_mortality,
        "landed_fraction": landed_fraction,
    }
    arguments = {quantity: value for quantity, value in arguments.items() if value is not None}
    tables = _gather(files, arguments, plus_group)
    _complete_population(tables, terminal_f, plus_group)
    mean = _averages(tables, years)
    if (start := tables["numbers"].dropna()).empty:
        raise InvalidValueError(f"{SOURCE} has no year with numbers at every age.")
    note(SOURCE, "assumed", f"it starts in {start.index[-1]}, the last year with all numbers.")
    if not isinstance(recruitment, Recruitment):
        recruitment = fit_recruitment(recruitment, *_spawners_and_recruits(tables), SOURCE)

    web = FoodWeb(name, timing="baranov", first_year=int(start.index[-1]))
    species = Species.from_ages(
        name,
        numbers=start.iloc[-1],
        weight=mean["stock_weight"],
        maturity=mean["maturity"],
        mortality=mean["natural_mortality"],
        recruitment=recruitment,
        lag=max(int(start.columns[0]), int(mean["maturity"].iloc[0] > 0)),
        plus_group=plus_group,
    )
    f, weight = mean["fishing_mortality"], mean.get("catch_weight", mean["stock_weight"])
    if not f.max():
        raise InvalidValueError("F is 0 at every age in the years averaged. Choose other years=.")
    discard = 1 - mean.get("landed_fraction", 0 * f + 1)
    prices = on_grid("price", price, start.index[:1], start.columns).iloc[0]
    catch = start.iloc[-1] * caught_share(f, mean["natural_mortality"]) * weight
    web.add(species, Fleet(fleet, 1.0, cost_share * float(catch * (1 - discard) @ prices)))
    link = Fishing(
        catchability=f.max(),
        price=prices if prices.nunique() > 1 else prices.iloc[0],
        selectivity=f / f.max(),
        discard=discard if discard.any() else None,
        catch_weight=None if weight.equals(mean["stock_weight"]) else weight,
    )
    web.add_link(name, fleet, link)
    return web


def _gather(
    files: FilePath | Mapping[str, Any] | None, arguments: dict[str, Any], plus_group: bool
) -> Tables:
    """Every quantity on the ages of the stock, and on all years that any table has."""
    if isinstance(files, Mapping):
        given = recognise(files, SOURCE)
    else:
        given = {} if files is None else read_assessment(files)
    if "catch_numbers" in arguments:
        given = {q: table for q, table in given.items() if q not in _PARTS_OF_CATCH}
    given = {quantity: as_table(value) for quantity, value in (given | arguments).items()}
    if absent := [quantity for quantity in _BIOLOGY if quantity not in given]:
        raise InvalidValueError(f"{SOURCE} has no {absent[0]}. Give it with {absent[0]}=.")
    frames = [given[q] for q in (*_POPULATION, *COUNTS) if isinstance(given.get(q), pd.DataFrame)]
    if not frames:
        raise InvalidValueError("give numbers= or catch_numbers= as a table of years by ages.")
    first, last = min(f.index.min() for f in frames), max(f.index.max() for f in frames)
    years = pd.Index(span_of((first, last), "the assessment's years"), name="year")
    ages = frames[0].columns
    given = with_plus_group(given, ages[-1]) if plus_group else given
    tables = {quantity: on_grid(quantity, value, years, ages) for quantity, value in given.items()}

    early = [tables.pop(q) for q in ("f_before_spawning", "m_before_spawning") if q in tables]
    if any((table > 0).any(axis=None) for table in early):
        text = "mortality before spawning is left out: spawners are counted as the year opens."
        warn(SOURCE, "left out", text)
    _complete_catch(tables)
    landed_weight = tables.pop("landed_weight", None)
    is_in_files = not arguments.keys() & {"landed_fraction", "catch_weight"}
    if is_in_files and landed_weight is not None and "landed_fraction" in tables:
        heavier = (landed_weight / tables["catch_weight"]).where(tables["catch_weight"] > 0, 1)
        tables["landed_fraction"] = (tables["landed_fraction"] * heavier).clip(upper=1)
    return tables


def _complete_catch(tables: Tables) -> None:
    """Put landings and discards together as the catch, and the share of it that is landed."""
    landed, discarded = (tables.pop(quantity, None) for quantity in _PARTS_OF_CATCH)
    thrown = 0 if discarded is None else discarded.fillna(0)
    if landed is not None:
        tables.setdefault("catch_numbers", landed + thrown)
    elif discarded is not None and "catch_numbers" in tables:
        landed = tables["catch_numbers"] - thrown
    if landed is not None and "landed_fraction" not in tables:
        share = (landed / tables["catch_numbers"]).mask(tables["catch_numbers"] == 0, 1)
        for year, age in share.stack().loc[lambda s: (s - 0.5).abs() > 0.51].index:
            raise InvalidValueError(
                f"more fish are landed or discarded than caught at age {age} in {year}. Check "
                "which file holds the whole catch, and give it with catch_numbers=."
            )
        tables["landed_fraction"] = share.clip(0, 1)
    discarded_weight = tables.pop("discarded_weight", None)
    if "landed_weight" in tables and "catch_weight" not in tables:
        weight, share = tables["landed_weight"], tables.get("landed_fraction", 1)
        if discarded_weight is not None:
            weight = share * weight + (1 - share) * discarded_weight.fillna(weight)
        tables["catch_weight"] = weight


def _complete_population(tables: Tables, terminal_f: Any, plus_group: bool) -> None:
    """Work out whichever of numbers and F is not given."""
    n, f, catch = (tables.get(quantity) for quantity in _POPULATION)
    m = tables["natural_mortality"]
    if terminal_f is not None and not (n is None and f is None):
        raise InvalidValueError("terminal_f is for catch numbers alone, with no numbers or F.")
    if n is not None and f is not None:
        return
    if catch is None:
        raise InvalidValueError("give two of numbers=, fishing_mortality= and catch_numbers=.")
    if n is not None:
        f = pd.DataFrame(mortality_from_catch(n.values, catch.values, m.values), n.index, n.columns)
        for year, age in f.stack().loc[lambda rates: rates > 0.99 * HIGHEST_F].index:
            raise InvalidValueError(
                f"more fish are caught than exist at age {age} in {year}. Check that numbers and "
                "catch_numbers are in one unit."
            )
    elif f is not None:
        n = catch / caught_share(f.where(f > 0), m)
    else:
        n, f = _by_vpa(catch, m, terminal_f, plus_group)
    tables.update(numbers=n, fishing_mortality=f)


def _by_vpa(
    catch: pd.DataFrame, m: pd.DataFrame, terminal_f: Any, plus_group: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if terminal_f is None:
        raise InvalidValueError(
            f"{SOURCE} has catch numbers, but no stock numbers or F. Give its results with "
            "numbers= or fishing_mortality=, or the last year's F with terminal_f= for a VPA."
        )
    last = on_grid("terminal_f", terminal_f, catch.index[:1], catch.columns).to_numpy()[0]
    if not (last > 0).all():
        raise InvalidValueError(f"terminal_f must be above 0 at every age; got {terminal_f!r}.")
    if catch.isna().any(axis=None) or m.isna().any(axis=None) or not catch.iloc[-1].all():
        raise InvalidValueError(
            "a VPA needs catch numbers and M for every year and age, and a catch at every age in "
            "the last year. Fill the gaps, or give numbers=."
        )
    if len(catch) <= PATTERN_YEARS or len(catch.columns) < 2 + plus_group:
        raise InvalidValueError("a VPA needs four years, and two ages besides the plus group.")
    by_age = np.ndim(terminal_f) or isinstance(terminal_f, Mapping)
    n, f = virtual_population(catch.values, m.values, last if by_age else last[0], plus_group)
    note(SOURCE, "assumed", "numbers and F by an untuned VPA: recent years rest on terminal_f.")
    return pd.DataFrame(n, catch.index, catch.columns), pd.DataFrame(f, catch.index, catch.columns)


def _averages(tables: Tables, years: Iterable[int] | None) -> dict[str, pd.Series]:
    known = tables["fishing_mortality"].dropna(how="all").index
    if known.empty:
        raise InvalidValueError(f"{SOURCE} has no year with an F. Check the tables' years.")
    # Results often end with a year that has only just opened, and an F of 0.
    fished = known[tables["fishing_mortality"].loc[known].any(axis=1)]
    latest = (known if fished.empty else fished)[-_AVERAGED_YEARS:]
    chosen = span_of(latest[[0, -1]] if years is None else years, "years")
    span = f"{chosen[0]} to {chosen[-1]}"
    if chosen[0] < known[0] or chosen[-1] > known[-1]:
        raise InvalidValueError(f"years are {span}, but F is known for {known[0]} to {known[-1]}.")
    note(SOURCE, "assumed", f"weights, maturity and mortality are the means of {span}.")
    means = {}
    for quantity in (q for q in tables if q not in ("numbers", "catch_numbers")):
        table = tables[quantity].loc[chosen]
        if quantity == "catch_weight":  # 0 stands for an age that was not caught
            means[quantity] = table.where(table > 0).mean()
        else:
            means[quantity] = table.mean()
        for age in table.columns[table.isna().all()]:
            raise InvalidValueError(f"{quantity} has no value at age {age} in {span}.")
    if "catch_weight" in means:
        means["catch_weight"] = means["catch_weight"].fillna(means["stock_weight"])
    return means


def _spawners_and_recruits(tables: Tables) -> tuple[np.ndarray, np.ndarray]:
    """Each year's recruits, beside the spawning biomass of the year in which they were spawned."""
    numbers = tables["numbers"]
    ssb = (numbers * tables["stock_weight"] * tables["maturity"]).sum(axis=1, skipna=False)
    return ssb.shift(int(numbers.columns[0])).to_numpy(), numbers.iloc[:, 0].to_numpy()
