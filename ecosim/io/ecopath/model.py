"""A balanced Ecopath model."""

from dataclasses import dataclass, field

import pandas as pd

from ecosim.display import Result
from ecosim.errors import InvalidValueError, check_choice
from ecosim.formatting import format_table, plural
from ecosim.io.account import collect, listed, note, warn
from ecosim.io.ecopath.balance import balance
from ecosim.io.ecopath.dynamics import (
    FASTEST,
    add_diets,
    add_fleets,
    add_groups,
    add_populations,
    slowing,
)
from ecosim.io.ecopath.economics import ByName, by_name, open_access_fleets, prices_by_fleet
from ecosim.io.ecopath.sources import read_source
from ecosim.io.ecopath.vulnerability import ByLink, by_link
from ecosim.io.steady import VULNERABILITY
from ecosim.io.tables import TableSource
from ecosim.laws.base import Domain
from ecosim.web import Fleet, FoodWeb, Units

_SHOWN = ["trophic_level", "biomass", "pb", "qb", "ee"]
_ROUNDING = 1e-4
"""How far an EE may pass 1. EwE works in single precision."""
_LEAST = 1.0001
"""Stands in for EwE's vulnerability of 1, at which one predator would eat as much as many."""


@dataclass(frozen=True, repr=False, eq=False)
class Ecopath(Result):
    """A mass-balanced snapshot of an ecosystem, as `read_ecopath` gives it.

    Biomass is in the files' own unit, usually t/km², and rates and flows are per year.

    Attributes:
        table: A row for each living or detritus group, with its `type`, `trophic_level`,
            `biomass`, `pb` (production over biomass), `qb` (consumption over biomass), `ee`
            (ecotrophic efficiency), `ge` (production over consumption) and its flows.
        diet: Prey by predator, as shares of the diet. The rest is the table's `imported`, and a
            mixotroph's `autotrophy`.
        landings: Group by fleet.
        discards: Group by fleet, without those that survive.
        fate: The share of each group's dead matter, and of each fleet's discards, that goes to
            each detritus group.
        stanzas: Each stanza's `population`, `first_month` and mortality `z`, with its population's
            growth and spawning. This and the next three are empty if the files lack them.
        vulnerabilities: Prey by predator.
        prices: Group by fleet.
        cost_shares: Each fleet's cost as a share of its revenue.
        account: What in the files was used, left out or assumed, and what to check.
    """

    name: str
    table: pd.DataFrame
    diet: pd.DataFrame
    landings: pd.DataFrame
    discards: pd.DataFrame
    fate: pd.DataFrame
    stanzas: pd.DataFrame = field(default_factory=pd.DataFrame)
    vulnerabilities: pd.DataFrame = field(default_factory=pd.DataFrame)
    prices: pd.DataFrame = field(default_factory=pd.DataFrame)
    cost_shares: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    account: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def unbalanced(self) -> pd.Series:
        """The EE of each group that loses more than it produces, worst first."""
        return self.table.ee[self.table.ee > 1 + _ROUNDING].sort_values(ascending=False)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        flows = {"diet": self.diet, "landings": self.landings, "discards": self.discards}
        others = {
            "stanzas": self.stanzas,
            "vulnerabilities": self.vulnerabilities,
            "prices": self.prices,
            "cost_shares": self.cost_shares.to_frame("cost_share"),
            "account": self.account,
        }
        given = {name: table for name, table in others.items() if not table.empty}
        return {"balance": self.table, **flows, "fate": self.fate, **given}

    def __repr__(self) -> str:
        verdict = f"UNBALANCED: {', '.join(self.unbalanced.index)}"
        return (
            f"Ecopath model {self.name!r}: {plural(len(self.table), 'group')}, "
            f"{plural(self.landings.shape[1], 'fleet')}, "
            f"{'balanced' if self.unbalanced.empty else verdict}\n"
            + format_table(self.table[_SHOWN].rename_axis(None), max_rows=70)
        )

    def to_web(
        self,
        *,
        prices: ByName | None = None,
        cost_shares: ByName | None = None,
        entry: float = 0.2,
        vulnerability: ByLink | None = None,
        stanzas: str = "linked",
    ) -> FoodWeb:
        """A web in continuous time that starts from the balance, at an effort of 1 in each fleet.

        It is in equilibrium there, unless the model has biomass accumulation or a diet that does
        not add up to 1.

        Args:
            prices: Money per mass landed: one number, or one for each landed group, as a mapping
                or a table of two columns. By default the model's own, if it has any.
            cost_shares: Each fleet's cost as a share of its starting revenue, in the same forms.
                With these the fleets have open access. Without, they keep their effort, and have
                the model's own costs.
            entry: Effort grows by `entry` × profit / starting revenue a year.
            vulnerability: Predators, however many, take at most this many times their starting
                share of a prey. Near 1, food limits them; far above, they control their prey.
                One number, or a mapping or table by predator or by `(prey, predator)`. Links that
                it leaves out keep the model's own, or 2.
            stanzas: `"linked"` makes the stanzas of a group one population, and `"separate"`
                makes each a pool of its own.
        """
        if (self.table.type[self.unbalanced.index] != "detritus").any():
            raise InvalidValueError(self._imbalance())
        check_choice("stanzas", stanzas, ("linked", "separate"))
        Domain(at_least=0).check(entry, "entry")
        if prices is None and cost_shares is not None and self.prices.empty:
            raise InvalidValueError("cost_shares are shares of revenue, so they need prices.")
        price = prices_by_fleet(prices, self.prices, self.landings)
        revenue = (price * self.landings).sum()
        if cost_shares is None:
            costs = (self.cost_shares.reindex(revenue.index) * revenue).fillna(0.0)
            fleets = [Fleet(name, 1.0, cost) for name, cost in costs.items()]
        else:
            shares = by_name(cost_shares, "cost_shares", "fleet", revenue > 0)
            fleets = open_access_fleets(revenue, shares, entry)
        own = self.vulnerabilities.reindex_like(self.diet).astype(float).fillna(VULNERABILITY)
        vulnerabilities = by_link(vulnerability, own.clip(lower=_LEAST).where(self.diet > 0))

        web = FoodWeb(self.name, timing="continuous", units=Units(effort="starting effort"))
        linked = self.stanzas.index if stanzas == "linked" else pd.Index([])
        add_groups(web, self.table, self.diet, self.fate, linked)
        add_diets(web, self.table, self.diet, vulnerabilities, linked)
        add_fleets(web, fleets, self.landings, self.discards, price, self.fate)
        if len(linked):
            add_populations(web, self.table, self.stanzas)
        self._report_changes(stanzas, vulnerabilities)
        if len(slowed := self.table.index[slowing(self.table, self.diet, linked) < 1]):
            text = f"{listed(slowed)} respond as if they turned over {FASTEST:g} times a year, "
            note(f'the web "{self.name}"', "assumed", text + "which keeps runs quick.")
        return web

    def _report_changes(self, stanzas: str, vulnerabilities: pd.DataFrame) -> None:
        """Say where the web may not do what the model's author expects."""
        source, table = f'the web "{self.name}"', self.table
        if "stanza_of" in table and stanzas == "linked":
            loose = table.stanza_of.drop(self.stanzas.index).dropna().unique()
            if len(loose):
                warn(
                    source,
                    "assumed",
                    f"the stanzas of {listed(loose)} are separate pools, as the grids lack their "
                    "ages and growth: the young do not grow into adults. Read the model's "
                    "database instead, or give Rpath's two tables of stanzas.",
                )
        if len(changing := table.index[(table.accumulation != 0) & (table.type != "detritus")]):
            text = f"it starts with the trend of the biomass accumulation of {listed(changing)}."
            note(source, "check", text)
        if len(short := self.unbalanced.index):
            note(source, "assumed", f"what is lacking of {listed(short)} is imported.")
        if count := (vulnerabilities == _LEAST).sum().sum():
            warn(
                source,
                "check",
                f"the file gives {count:,} of {vulnerabilities.count().sum():,} links a "
                f"vulnerability of 1, here {_LEAST}. A few such predators eat as much as many, so "
                "they are hard to overfish. For Ecosim's default, give vulnerability=2.",
            )

    def _imbalance(self) -> str:
        groups = ", ".join(f'"{name}" (EE {ee:.4g})' for name, ee in self.unbalanced.items())
        return (
            f'the model "{self.name}" is not balanced: more is taken than produced of {groups}. '
            "Raise the biomass or P/B of each, or lower its catch or its share of the diets."
        )


def read_ecopath(
    model: TableSource,
    diet: TableSource | None = None,
    *,
    stanzas: TableSource | None = None,
    stanza_groups: TableSource | None = None,
    name: str | None = None,
    scenario: str | None = None,
) -> Ecopath:
    """Read a model of Ecopath with Ecosim (EwE) or of Rpath, and solve its mass balance.

    For each living group, `B (P/B) EE = catch + predation + accumulation + net emigration` is
    solved for whichever of B, P/B and EE is left empty. A warning names every group whose EE
    exceeds 1. The result's `account` says what was used, left out and assumed.

    Args:
        model: An `.eiixml`, `.ewemdb` or `.eweaccdb` file, or a folder of EwE's exported grids or
            of Rpath's tables. With `diet`, Rpath's table of groups and fleets.
        diet: Rpath's table of diets, with prey in the rows and predators in the columns.
        stanzas: Rpath's row for each life stage of the multi-stanza groups. The biomass and Q/B of
            each stage are then derived from those of its leading stage.
        stanza_groups: The growth of each multi-stanza group; goes with `stanzas`.
        name: What to call the model. The default is its own name, or that of its file.
        scenario: The Ecosim scenario whose vulnerabilities to read. The default is the first.

    Example:
        >>> import pandas as pd
        >>> model = pd.DataFrame(
        ...     {"Group": ["algae", "krill"], "Type": [1, 0], "Biomass": [10, 2],
        ...      "PB": [100, 10], "QB": [None, 50], "EE": [None, None]}
        ... )
        >>> diet = pd.DataFrame({"Group": ["algae"], "krill": [1.0]})
        >>> float(es.read_ecopath(model, diet).table.ee["algae"])
        0.1
    """
    with collect() as account:
        inputs = read_source(model, diet, stanzas, stanza_groups, scenario)
        table, fate = balance(inputs)
    landed = inputs.prices.reindex_like(inputs.landings).where(inputs.landings > 0)
    balanced = Ecopath(
        name or inputs.name,
        *(table, inputs.diet, inputs.landings, inputs.discards, fate),
        stanzas=inputs.stanzas.drop(columns="leading", errors="ignore"),
        vulnerabilities=_unless_blank(inputs.vulnerabilities),
        prices=_unless_blank(landed),
        cost_shares=inputs.cost_shares,
        account=account.table(),
    )
    if not balanced.unbalanced.empty:
        warn(inputs.source, "check", balanced._imbalance())
    return balanced


def _unless_blank(table: pd.DataFrame) -> pd.DataFrame:
    return table if (table > 0).any(axis=None) else pd.DataFrame()
