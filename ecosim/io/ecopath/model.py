"""A balanced Ecopath model."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ecosim.display import Result
from ecosim.errors import EcosimWarning, InvalidValueError
from ecosim.formatting import format_table, plural
from ecosim.io.ecopath.balance import balance
from ecosim.io.ecopath.dynamics import add_fleets, add_groups
from ecosim.io.ecopath.economics import ByName, by_name, open_access_fleets
from ecosim.io.ecopath.inputs import read_inputs
from ecosim.io.ecopath.stanzas import apply_stanzas
from ecosim.io.steady import VULNERABILITY
from ecosim.io.tables import TableSource
from ecosim.laws.base import Domain
from ecosim.web import Fleet, FoodWeb, Units


@dataclass(frozen=True, repr=False, eq=False)
class Ecopath(Result):
    """A mass-balanced snapshot of an ecosystem, as `read_ecopath` gives it.

    Biomass is in the files' own unit, usually t/km², and rates and flows are per year.

    Attributes:
        table: A row for each living or detritus group, with its `type`, `trophic_level`,
            `biomass`, `pb` (production over biomass), `qb` (consumption over biomass), `ee`
            (ecotrophic efficiency), `ge` (production over consumption) and its flows.
        diet: Prey by predator, as shares of the diet. What a column lacks of 1 is imported.
        landings: Group by fleet.
        discards: Group by fleet.
        fate: The share of each group's dead matter, and of each fleet's discards, that goes to
            each detritus group.
    """

    name: str
    table: pd.DataFrame
    diet: pd.DataFrame
    landings: pd.DataFrame
    discards: pd.DataFrame
    fate: pd.DataFrame

    @property
    def unbalanced(self) -> pd.Series:
        """The EE of each group that loses more than it produces, worst first."""
        return self.table.ee[self.table.ee > 1 + 1e-9].sort_values(ascending=False)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        flows = {"diet": self.diet, "landings": self.landings, "discards": self.discards}
        return {"balance": self.table, **flows, "fate": self.fate}

    def __repr__(self) -> str:
        verdict = f"UNBALANCED: {', '.join(self.unbalanced.index)}"
        groups = self.table[["trophic_level", "biomass", "pb", "qb", "ee"]].rename_axis(None)
        return (
            f"Ecopath model {self.name!r}: {plural(len(groups), 'group')}, "
            f"{plural(self.landings.shape[1], 'fleet')}, "
            f"{'balanced' if self.unbalanced.empty else verdict}\n"
            + format_table(groups, max_rows=60)
        )

    def to_web(
        self,
        *,
        prices: ByName | None = None,
        cost_shares: ByName | None = None,
        entry: float = 0.2,
        vulnerability: float = VULNERABILITY,
    ) -> FoodWeb:
        """A web in continuous time that is in equilibrium at an effort of 1 in each fleet.

        Args:
            prices: Money per mass landed: one number, or one for each landed group, as a mapping
                or a table of two columns.
            cost_shares: Each fleet's cost as a share of its starting revenue, in the same forms.
                With these the fleets have open access; without, they keep their effort.
            entry: Effort grows by `entry` × profit / starting revenue a year.
            vulnerability: Predators, however many, take at most this many times their starting
                share of a prey. Near 1, food limits them; far above, they control their prey.
        """
        if not self.unbalanced.empty:
            raise InvalidValueError(self._imbalance())
        Domain(above=1).check(vulnerability, "vulnerability")
        Domain(at_least=0).check(entry, "entry")
        if prices is None and cost_shares is not None:
            raise InvalidValueError("cost_shares are shares of revenue, so they need prices.")
        is_landed = self.landings.sum(axis=1) > 0
        price = by_name(0.0 if prices is None else prices, "prices", "group", is_landed)
        revenue = price @ self.landings
        if cost_shares is None:
            fleets = [Fleet(name, effort=1.0) for name in revenue.index]
        else:
            shares = by_name(cost_shares, "cost_shares", "fleet", revenue > 0)
            fleets = open_access_fleets(revenue, shares, entry)
        web = FoodWeb(self.name, timing="continuous", units=Units(effort="starting effort"))
        add_groups(web, self, vulnerability)
        add_fleets(web, self, fleets, price)
        for change in self._changes():
            warnings.warn(change, EcosimWarning, stacklevel=2)
        return web

    def _changes(self) -> Iterator[str]:
        """What the web does differently from the model."""
        if "stanza_of" in self.table:
            yield (
                f"the stanzas of {', '.join(self.table.stanza_of.dropna().unique())} become "
                "separate pools: the young do not grow into adults, and adults do not spawn them."
            )
        if len(changing := self.table.index[self.table.accumulation != 0]):
            yield (
                f"the biomass accumulation of {', '.join(changing)} is counted with other "
                "mortality, so that the web starts in equilibrium."
            )

    def _imbalance(self) -> str:
        groups = ", ".join(f'"{name}" (EE {ee:.4g})' for name, ee in self.unbalanced.items())
        return (
            f'the model "{self.name}" is not balanced: more is taken than produced of {groups}. '
            "Raise the biomass or P/B of each, or lower its catch or its share of the diets."
        )


def read_ecopath(
    model: TableSource,
    diet: TableSource,
    *,
    stanzas: TableSource | None = None,
    stanza_groups: TableSource | None = None,
    name: str | None = None,
) -> Ecopath:
    """Read an Ecopath model in Rpath's layout, and solve its mass balance.

    For each living group, `B (P/B) EE = catch + accumulation + predation` is solved for whichever
    of B, P/B and EE is left empty. A warning names every group whose EE exceeds 1.

    Args:
        model: A file or DataFrame with a row for each group and fleet.
        diet: Prey in the rows and predators in the columns.
        stanzas: A row for each life stage of the multi-stanza groups. The biomass and Q/B of
            each stage are then derived from those of its leading stage.
        stanza_groups: The growth of each multi-stanza group; goes with `stanzas`.
        name: What to call the model. The default is the name of its file.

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
    if (stanzas is None) != (stanza_groups is None):
        raise InvalidValueError("multi-stanza groups need both stanzas= and stanza_groups=.")
    inputs = read_inputs(model, diet)
    if stanzas is not None and stanza_groups is not None:
        inputs = replace(inputs, groups=apply_stanzas(inputs.groups, stanzas, stanza_groups))
    name = name or ("ecopath" if isinstance(model, pd.DataFrame) else Path(model).stem)
    balanced = Ecopath(
        name, balance(inputs), inputs.diet, inputs.landings, inputs.discards, inputs.fate
    )
    given = inputs.groups.ee[inputs.groups.type != "detritus"]
    if len(replaced := given.index[(given - balanced.table.ee[given.index]).abs() > 0.01]):
        warnings.warn(
            f"{inputs.source}: the EE given for {', '.join(replaced)} does not fit the Biomass and "
            "PB, and was worked out afresh. Leave the one to be estimated empty.",
            EcosimWarning,
            stacklevel=2,
        )
    if not balanced.unbalanced.empty:
        warnings.warn(balanced._imbalance(), EcosimWarning, stacklevel=2)
    return balanced
