"""Pope (1975): the total yield of two interacting stocks."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from ecosim.analysis.steady import YieldSurface, equilibria, yield_surface
from ecosim.catalog import pilchard_anchovy
from ecosim.optimise import MSY, Solution
from ecosim.reproduce.study import Finding, Study, listed, printed, solved
from ecosim.web import FoodWeb

PRINTED_MSY = {1: "340", 2: "576", 3: "415", 4: "523"}
BYCATCH = (0.2, 0.6)
"""Example by-catch rates, as shares of the F on a fleet's target. The paper gives none."""
BOTH = "pilchard + anchovy"


def _mix(pilchard: float, anchovy: float) -> dict[str, float]:
    return {"pilchard_fleet": pilchard, "anchovy_fleet": anchovy}


def _without(species: str) -> FoodWeb:
    web = pilchard_anchovy()
    web.remove(species)
    web.remove(f"{species}_fleet")
    return web


def _with_bycatch(rate: float) -> FoodWeb:
    web = pilchard_anchovy(case=2)
    web.add_fishing("pilchard_fleet", "anchovy", catchability=rate, price=1)
    web.add_fishing("anchovy_fleet", "pilchard", catchability=rate, price=1)
    return web


def _surface(web: FoodWeb) -> YieldSurface:
    return yield_surface(web, "pilchard", "anchovy", limits=(0.6, 1.2), points=81)


class Pope(Study):
    citation = (
        "Pope (1975). The effect of biological interactions on the theory of mixed fisheries. "
        "ICNAF Research Document 75/IX/127."
    )
    model = "pilchard_anchovy"

    @cached_property
    def msy(self) -> dict[int, Solution]:
        return {case: solved(MSY(), pilchard_anchovy(case)) for case in PRINTED_MSY}

    @cached_property
    def surfaces(self) -> dict[int, YieldSurface]:
        return {case: _surface(pilchard_anchovy(case)) for case in PRINTED_MSY}

    @cached_property
    def bycatch_surfaces(self) -> dict[float, YieldSurface]:
        return {rate: _surface(_with_bycatch(rate)) for rate in BYCATCH}

    def findings(self) -> Iterator[Finding]:
        yield from self._maxima()
        yield from self._regions()
        yield from self._mixes()

    def _maxima(self) -> Iterator[Finding]:
        for case, msy in self.msy.items():
            yield printed(f"MSY, case {case} (1000 t)", PRINTED_MSY[case], [msy.value])
        pilchard, anchovy = (solved(MSY(), _without(s)).value for s in ("anchovy", "pilchard"))
        yield printed("MSY of pilchard alone, printed to two figures", "320", [pilchard], within=10)
        yield printed("MSY of anchovy alone", "302", [anchovy])
        most = max(msy.value for msy in self.msy.values())
        yield Finding(
            "MSY of interacting stocks",
            "below the sum of their own",
            f"at most {most:.0f}, of {pilchard + anchovy:.0f}",
            most < pilchard + anchovy,
        )

    def _regions(self) -> Iterator[Finding]:
        regions = sorted(set(self.surfaces[1].table["present"]) - {"none"})
        yield Finding(
            "Stocks that persist, by region, in case 1",
            "pilchard, anchovy, or both",
            "; ".join(regions),
            set(regions) == {"pilchard", "anchovy", BOTH},
        )
        strong, moderate, weak = (
            (self.surfaces[case].table["present"] == BOTH).mean() for case in (1, 3, 2)
        )
        yield Finding(
            "Share of the plane with both stocks, cases 1, 3 and 2",
            "widens as the interaction weakens",
            listed((strong, moderate, weak), ".0%"),
            strong < moderate < weak,
        )

    def _mixes(self) -> Iterator[Finding]:
        web = pilchard_anchovy(case=2)
        heavy, light = (solved(MSY(effort_ratio=mix), web) for mix in (_mix(2, 1), _mix(1, 2)))
        yield printed("Case 2, F tied 2:1: peak yield", "about 400", [heavy.value])
        yield printed("Case 2, F tied 2:1: F there", "about 0.230, 0.115", heavy.effort)
        yield Finding(
            "Case 2, F tied 1:2: peak yield", "above 550", f"{light.value:.1f}", light.value > 550
        )
        yield printed("Case 2, F tied 1:2: F there", "about 0.25, 0.50", light.effort)

        quota = self.msy[2].effort.sum()
        found = equilibria(web.with_effort(_mix(2 * quota / 3, quota / 3)))
        stocks = next(point.biomass for point in found if point.stable)
        yield Finding(
            "Case 2: the total effort of MSY, spent 2:1",
            "can destroy a stock",
            f"pilchard {stocks['pilchard']:.0f}, anchovy {stocks['anchovy']:.0f}",
            (stocks == 0).any(),
        )

        low, high = (solved(MSY(), _with_bycatch(rate)).value for rate in BYCATCH)
        msy = self.msy[2].value
        yield Finding(
            f"Case 2: best yield with by-catch of {BYCATCH[0]:.0%} and {BYCATCH[1]:.0%}",
            "a narrow sector can put MSY out of reach",
            f"{low:.1f} and {high:.1f}, of {msy:.1f}",
            high < 0.999 * msy < low,
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        msy = {
            case: {"msy": best.value, **best.effort.add_prefix("effort.")}
            | dict(best.biomass.add_prefix("biomass."))
            for case, best in self.msy.items()
        }
        contours = {f"contours_case_{case}": s.table for case, s in self.surfaces.items()}
        return {"msy": pd.DataFrame.from_dict(msy, orient="index").rename_axis("case")} | contours
