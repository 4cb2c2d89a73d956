"""What a comparison finds, in words: its headline, and the reasons for a surprising ranking."""

from collections.abc import Iterable, Iterator

import pandas as pd

from ecosim.formatting import format_number, plural

AS_GIVEN = "as given"
OPEN_ACCESS = "open access"
NASH = "nash"
TAXES = "optimal taxes"
CONSTANT = "best constant"
PATH = "best path"
RULE = "best rule"
LABELS = {
    NASH: "Nash",
    CONSTANT: "sole owner, constant effort",
    PATH: "sole owner, best path",
    RULE: "sole owner, feedback rule",
}
"""How the built-in regimes are named in print, where that is not their key."""

COLLAPSED = 0.1
"""A stock has collapsed if it ends below this share of what the benchmark leaves."""
NOTICEABLE = 0.005
MOST_LISTED = 4


def label(regime: str) -> str:
    """A regime's name in print."""
    return LABELS.get(regime, regime)


def listed(names: Iterable[str], quote: str = '"') -> str:
    """A few names in a sentence, and the number of any others."""
    quoted = [f"{quote}{name}{quote}" for name in names]
    if len(quoted) > MOST_LISTED:
        quoted[MOST_LISTED - 1 :] = [f"{len(quoted) - MOST_LISTED + 1} more"]
    return " and ".join(filter(None, (", ".join(quoted[:-1]), quoted[-1])))


def by_name(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """The columns `measure.NAME`, by name."""
    prefix = f"{measure}."
    columns = [column for column in table if column.startswith(prefix)]
    return table[columns].rename(columns=lambda column: column.removeprefix(prefix))


class Findings:
    """Reads a comparison's table. `owned` says that a sole owner chose the benchmark.

    `start` is the first biomass, which lacks any species that open access has `wiped_out`.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        benchmark: str | None,
        owned: bool,
        start: pd.Series,
        wiped_out: list[str],
        years: int,
        discount: float,
    ) -> None:
        self.table, self.benchmark = table[table["converged"]], benchmark
        self.best = "the sole owner" if owned else f'"{label(benchmark or "")}"'
        self.start, self.stocks = start, by_name(self.table, "long_run_biomass")
        self.years, self.rate = plural(years, "year"), f"{100 * discount:g}%"
        self.count, self.wiped_out = len(table), wiped_out

    def headline(self) -> str:
        """The present value that open access loses, then what becomes of rent and stocks."""
        if OPEN_ACCESS in self.table.index and self.benchmark != OPEN_ACCESS:
            sentences = [self._present_value(), self._in_the_end()]
        elif by_name(self.table, "mean_effort").empty and len(self.table):
            sentences = [f"{self.years} with no fishing."]
        else:
            sentences = [f"{plural(self.count, 'regime')} over {self.years}, at {self.rate}."]
        told = [OPEN_ACCESS] if len(sentences) > 1 else []
        return " ".join(filter(None, [*sentences, *self._collapses(told), *self._already_gone()]))

    def _already_gone(self) -> Iterator[str]:
        if self.wiped_out:
            yield f"Open access has wiped out {listed(self.wiped_out, '')} before the start."

    def _present_value(self) -> str:
        lost, worth = self.table.at[OPEN_ACCESS, "rent_lost"], self.table.at[self.benchmark, "npv"]
        terms = f"over {self.years} at {self.rate}"
        if abs(lost) <= NOTICEABLE * abs(worth):
            return f"Open access is worth about as much as {self.best}'s plan, {terms}."
        if lost < 0:
            return f"Open access earns {format_number(-lost)} more than {self.best}, {terms}."
        if worth <= 1e-6 * lost:
            return f"Even {self.best} cannot make this fishery pay, {terms}."
        if lost > (1 + NOTICEABLE) * worth:
            return f"Open access turns a valuable fishery into a net loss, {terms}."
        return f"Open access loses {lost / worth:.0%} of the fishery's present value, {terms}."

    def _in_the_end(self) -> str:
        rent, best = self.table.loc[[OPEN_ACCESS, self.benchmark], "long_run_rent"]
        if pd.isna(rent):
            return ""
        if rent <= NOTICEABLE * max(best, 0) or (pd.isna(best) and rent <= 0):
            money = "no rent is left"
        elif rent < best:
            money = f"{rent / best:.0%} of the rent is left"
        else:
            money = f"the rent is {format_number(rent)} a year"
        return f"In the long run {money}{self._stocks_in_the_end()}."

    def _stocks_in_the_end(self) -> str:
        if lost := self._lost(OPEN_ACCESS):
            return f", and {lost}"
        ratio = (self.stocks.loc[OPEN_ACCESS] / self.stocks.loc[self.benchmark]).dropna()
        if ratio.empty or ratio.min() == float("inf"):
            return ""
        lowest = "the lowest stock, {}," if len(ratio) > 1 else "{}"
        return (
            f", and {lowest.format(ratio.idxmin())} is at {ratio.min():.0%} of its level under "
            f"{self.best}"
        )

    def _lost(self, regime: str) -> str:
        """The stocks that die out or collapse under a regime, as a clause."""
        stocks = self.stocks.loc[regime]
        start = self.start.reindex(stocks.index)
        gone = (stocks == 0) & (start > 0)
        usual = start if regime == self.benchmark else self.stocks.loc[self.benchmark]
        low = (stocks < COLLAPSED * usual) & (stocks < start * (1 + NOTICEABLE)) & ~gone
        clauses = [
            f"{listed(names, '')} {verb.format('s' * (len(names) == 1))}"
            for names, verb in (
                (stocks.index[gone], "die{} out"),
                (stocks.index[low], "collapse{}"),
            )
            if len(names)
        ]
        return " and ".join(clauses)

    def _collapses(self, told: list[str]) -> Iterator[str]:
        regimes: dict[str, list[str]] = {}
        for regime in self.table.index.drop(told):
            if lost := self._lost(regime):
                owner = regime in (CONSTANT, PATH, RULE)
                name = "the sole owner" if owner else f'"{label(regime)}"'
                regimes.setdefault(lost, []).append(name)
        for lost, names in regimes.items():
            yield f"Under {listed(dict.fromkeys(names), '')}, {lost}."

    def surprises(self) -> Iterator[str]:
        """One sentence for each ranking that a reader would not expect."""
        if self.benchmark is None or len(self.table) < 2:
            return
        noticeable = 1e-6 * abs(self.table.at[self.benchmark, "npv"])
        if len(ahead := self.table.index[self.table["rent_lost"] < -noticeable]):
            yield from self._ahead_of_the_owner(ahead)
        if {CONSTANT, OPEN_ACCESS} <= set(self.table.index) and OPEN_ACCESS not in ahead:
            constant, free = self.table.loc[CONSTANT], self.table.loc[OPEN_ACCESS]
            if free["npv"] > constant["npv"] + noticeable:
                why = (
                    f"over {self.years} it pays to run the stocks down, which the owner may not do"
                    if free["stock_lost"] > constant["stock_lost"]
                    else "its effort can change from year to year"
                )
                yield f"Open access beats the sole owner's constant effort, because {why}."
        if {NASH, OPEN_ACCESS} <= set(self.table.index):
            nash, free = self.table.loc[NASH], self.table.loc[OPEN_ACCESS]
            if nash["npv"] < free["npv"] - noticeable:
                yield self._nash_below_open_access(nash, free)
        if OPEN_ACCESS in self.table.index and self._underfishes():
            yield self._underfishing()

    def _ahead_of_the_owner(self, regimes: pd.Index) -> Iterator[str]:
        final = by_name(self.table, "final_biomass")
        mining = (final.loc[regimes] < (1 - NOTICEABLE) * final.loc[self.benchmark]).any(axis=1)
        mining &= ~(self.table.loc[regimes, "stock_lost"] <= 0)
        if len(names := regimes[mining]):
            yield (
                f"Rent lost is negative for {listed(map(label, names))}: over {self.years} it pays "
                f'to run the stocks down, which {self.best} may not do. The row "stock lost" is '
                "the cost of that to later years."
            )
        if len(names := regimes[~mining]):
            yield (
                f"Rent lost is negative for {listed(map(label, names))}, which can do what "
                f"{self.best} may not: change effort faster, react to the stocks, or fish in "
                "another web."
            )

    def _nash_below_open_access(self, nash: pd.Series, free: pd.Series) -> str:
        parts = ["npv", "consumer_surplus", "nonmarket", "damage"]
        gap = free[parts] - nash[parts]
        opening = "Nash is worth less than open access, because"
        if gap["consumer_surplus"] > gap["npv"]:
            return f"{opening} its fleets hold landings back to raise the price, at buyers' cost."
        if gap["nonmarket"] - gap["damage"] > gap["npv"]:
            return f"{opening} its fleets do more harm to the environment, and do not pay for it."
        if nash["long_run_rent"] > free["long_run_rent"]:
            return (
                f"{opening} its fleets give up early profit for a rent that lasts: "
                f"{format_number(nash['long_run_rent'])} a year in the long run, against "
                f"{format_number(free['long_run_rent'])}."
            )
        return f"{opening} its fleets reach their full effort at once, and open access only slowly."

    def _underfishes(self) -> bool:
        pair = self.table.loc[[OPEN_ACCESS, self.benchmark]]
        free, best = (row for _, row in by_name(pair, "mean_effort").iterrows())
        catch = by_name(pair, "mean_catch").sum(axis=1)
        losing = pair["rent_lost"].iloc[0] > NOTICEABLE * abs(pair["npv"].iloc[1])
        more_left = not pair["stock_lost"].iloc[0] > 0
        return bool(losing and more_left and catch.iloc[0] < catch.iloc[1] and (free < best).any())

    def _underfishing(self) -> str:
        effort = by_name(self.table, "mean_effort")
        short = effort.columns[effort.loc[OPEN_ACCESS] < effort.loc[self.benchmark]]
        return (
            f"Over these {self.years} open access loses by fishing too little, not too much: "
            f"{listed(short)} stay{'s' * (len(short) == 1)} smaller than under {self.best}, "
            "because boats enter slowly, or because the gain from their fishing goes to others."
        )
