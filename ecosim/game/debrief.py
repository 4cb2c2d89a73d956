"""A finished game beside its yardsticks, and its score."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ecosim.display import Result
from ecosim.errors import EcosimError, EcosimWarning
from ecosim.game.owner import best_plan
from ecosim.game.play import Game, Year
from ecosim.game.yardsticks import AFTERMATH, OWNER, YARDSTICKS

CLASS = "The class"


class Debrief(Result):
    """`games` holds the class's game and each yardstick's. `notes` say which could not be found.

    A regime's score is its present value, less the value by which the stocks and boats that it
    leaves fall short of the sole owner's, as a share of the owner's present value. What is left is
    worth what an owner could make of it, so emptying the sea in the last year gains nothing.
    """

    def __init__(self, game: Game, names: Sequence[str]) -> None:
        self.game, self.names, self.notes = game, list(names), list[str]()
        self.web, self.seed = game.sea.web, game.sea.seed
        self.years, self.discount = len(game.years), game.discount
        self.games = {CLASS: game}
        for name, play in YARDSTICKS.items():
            if other := self._attempt(f"{name} is left out", play, game):
                self.games[name] = other
        self._left = self._values_left()

    def _attempt(self, otherwise: str, work: Callable[..., Any], *arguments: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", EcosimWarning)  # a failure raises, and is noted
                return work(*arguments)
        except EcosimError as error:
            self.notes.append(f"{otherwise}: {error}")
            return None

    def _values_left(self) -> pd.Series:
        """The present value of what each game leaves, less that of what the owner's does."""
        left = pd.Series(np.nan, list(self.games))
        for name, game in self.games.items() if OWNER in self.games else ():
            failure = f"What is left by “{name}” has no value, so it has no score"
            if plan := self._attempt(failure, best_plan, game, AFTERMATH):
                left[name] = plan.value / (1 + self.discount) ** self.years
        return left - left.get(OWNER, np.nan)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each regime's score and its parts, and its boats and fished stocks at the end."""
        npv = pd.Series({name: game.npv() for name, game in self.games.items()})
        best = npv.get(OWNER, np.nan)
        stocks = self.biomass.iloc[-1].unstack()[self.game.sea.fished].sum(axis=1)
        return pd.DataFrame(
            {
                "npv": npv,
                "left": self._left,
                "score": (npv + self._left) / (best if best > 0 else np.nan),
                "final_boats": {name: game.owned.sum() for name, game in self.games.items()},
                "final_biomass": stocks,
            },
            index=pd.Index(list(self.games), name="regime"),
        )

    @cached_property
    def biomass(self) -> pd.DataFrame:
        """The true stocks as each year opens, by regime and species."""
        frames = {name: self._by_species(game.biomass) for name, game in self.games.items()}
        return pd.concat(frames, axis=1)

    @cached_property
    def survey(self) -> pd.DataFrame:
        """What the class was told of the fished stocks."""
        return self._by_species(self.game.surveys)[self.game.sea.fished]

    def _by_species(self, rows: Any) -> pd.DataFrame:
        return pd.DataFrame(rows, _years(len(rows)), self.game.sea.species)[list(self.web.species)]

    @cached_property
    def yearly(self) -> dict[str, pd.DataFrame]:
        """Totals, as years by regimes."""
        totals: dict[str, Callable[[Year], float]] = {
            "boats": lambda year: year.owned.sum(),
            "catch": lambda year: year.catch.sum(),
            "rent": lambda year: year.net_value - year.money["boats"].sum(),
            "net_value": lambda year: year.net_value,
        }
        return {
            measure: pd.DataFrame(
                {name: [*map(total, game.years)] for name, game in self.games.items()},
                _years(self.years),
            )
            for measure, total in totals.items()
        }

    @cached_property
    def teams(self) -> pd.DataFrame:
        """The teams, richest first."""
        game = self.game
        columns = {"wealth": game.wealth, "cash": game.cash, "boats": game.owned.sum(axis=1)}
        columns["catch"] = sum(year.catch.sum(axis=1) for year in game.years)
        table = pd.DataFrame(columns, pd.Index(self.names, name="team"))
        return table.sort_values("wealth", ascending=False, kind="stable")

    @cached_property
    def rules(self) -> pd.Series:
        """The rules, in each year in which they changed."""
        told = [" ".join(year.rules.sentences(self.web.units)) for year in self.game.years]
        rules = pd.Series(told, _years(self.years), name="rules")
        return rules[rules != rules.shift(fill_value="")].replace("", "No rules.")

    def _accounts(self) -> pd.DataFrame:
        def accounts(year: Year) -> pd.DataFrame:
            counts = {"owned": year.owned, "sent": year.sent, "catch": year.catch}
            return pd.DataFrame(
                {k: v.sum(axis=1) for k, v in counts.items()} | year.money, self.names
            )

        years = dict(enumerate(map(accounts, self.game.years), 1))
        return pd.concat(years, names=["year", "team"])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every frame, by name."""
        terms = pd.DataFrame(
            self.game.boats._asdict(), pd.Index(self.game.sea.fleets, name="fleet")
        )
        tables = {"scores": self.table, "biomass": self.biomass, "survey": self.survey}
        tables |= self.yearly | {"teams": self.teams, "accounts": self._accounts()}
        tables |= {"rules": self.rules.to_frame(), "boat_terms": terms}
        return tables | ({"notes": pd.DataFrame({"note": self.notes})} if self.notes else {})


def _years(count: int) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name="year")
