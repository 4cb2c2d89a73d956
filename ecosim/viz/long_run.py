"""The pictures of a web's steady states that the report and the app show."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from ecosim.analysis.regimes.deregulation import has_prices, open_access, without_policies
from ecosim.analysis.steady import phase_portrait, yield_curve
from ecosim.errors import EcosimError
from ecosim.model import simulate
from ecosim.web import EffortTax, FoodWeb, LandingsTax

if TYPE_CHECKING:
    from ecosim.viz.pictures import Picture

_SMALL = (5.4, 4.4)


def unowned(web: FoodWeb) -> FoodWeb:
    """The web with free entry, under its policies. With no prices, fleets keep their effort."""
    if not has_prices(web):
        return web
    return web.with_members(*open_access(web).fleets.values())


def long_run_note(web: FoodWeb) -> str:
    """What a reader must know of the pictures from `long_run`."""
    taxes, priced = _taxes(web), has_prices(web)
    notes = {
        "MSY is the largest catch that can last.": web.fleets,
        "MEY is the most valuable fishery that can last.": priced,
        "A fleet has no costs, so open access never comes to rest.": priced and is_costless(web),
        "The curves keep the fleets' efforts in their starting ratio.": len(web.fleets) > 1,
        "Open access pays the taxes.": taxes,
        "Quotas and other limits on fishing are left out.": web.policies.keys() - taxes,
    }
    return " ".join(note for note, applies in notes.items() if applies)


def is_costless(web: FoodWeb) -> bool:
    """Whether some fleet can grow at no cost."""
    return not all(fleet.cost or fleet.capital for fleet in web.fleets.values())


def _taxes(web: FoodWeb) -> set[str]:
    return {
        name for name, rule in web.policies.items() if isinstance(rule, EffortTax | LandingsTax)
    }


def _main_stocks(web: FoodWeb) -> list[str]:
    """Of many species, the two most caught, or none to leave the choice to the portrait."""
    if len(web.species) <= 2:
        return []
    catch = simulate(web, 1, seed=0).catch.iloc[0]
    most = catch[catch > 0].nlargest(2).index
    return [name for name in web.species if name in most] if len(most) == 2 else []


def at_rest(web: FoodWeb) -> FoodWeb:
    """The web whose steady states are drawn: with free entry, and no policy but its taxes."""
    # Effort has no resting place under a quota, nor under free entry where fishing costs nothing.
    web = without_policies(web, keep=_taxes(web))
    return web if is_costless(web) else unowned(web)


def long_run(web: FoodWeb) -> list["Picture"]:
    """Revenue and cost, the yield curve, and the phase portrait, each where the web has one."""
    from ecosim.viz.pictures import Picture, picture  # the app's quick jobs need no Matplotlib

    web = at_rest(web)
    curve = cache(lambda: yield_curve(web))
    views: list[tuple[str, Callable[[], object], str | None]] = []
    if has_prices(web):
        views.append(("Revenue and cost curves", curve, "money"))
    if web.fleets:
        views.append(("Yield curve", curve, "yield"))
    views.append(("Phase portrait", lambda: phase_portrait(web, *_main_stocks(web)), None))
    pictures = []
    for title, analyse, kind in views:
        try:
            pictures.append(picture(title, analyse(), kind, size=_SMALL, titled=True))
        except EcosimError as error:
            pictures.append(Picture(title, reason=f"No {title.lower()}: {error}"))
    return pictures
