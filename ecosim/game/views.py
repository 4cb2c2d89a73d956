"""What each page is sent. A team's view holds its own accounts, the survey, and nothing else."""

from typing import Any

import numpy as np

from ecosim.game.boats import MOST_ORDERED
from ecosim.game.room import Room
from ecosim.model.vessels.season import ratio

View = dict[str, Any]


def team_stamp(room: Room, seat: int) -> Any:
    """What changes when a team's view does. Other teams' orders leave it alone."""
    record = room.record
    return [record.phase, room.turn, record.rules, record.settings, record.teams[seat]]


def _common(room: Room) -> View:
    record, game, units = room.record, room.game, room.web.units
    surveys = np.array(game.surveys)
    return {
        "model": room.web.name,
        "phase": record.phase,
        "turn": room.turn,
        "year": len(game.years) + 1,
        "units": {"mass": units.mass, "money": units.money, "price": units.spell("{money}/{mass}")},
        "announcements": record.rules.sentences(units),
        "survey_error": record.settings.survey_error,
        "survey": _by_species(room, surveys),
        "lease_prices": {
            name: year.lease_prices[game.sea.species.index(name)]
            for year in game.years[-1:]
            for name in year.rules.tradable
        },
    }


def _by_species(room: Room, table: Any) -> dict[str, Any]:
    sea = room.game.sea
    return {name: table[:, sea.species.index(name)] for name in sea.fished}


def team_view(room: Room, seat: int) -> View:
    """One team's page."""
    record, game = room.record, room.game
    team, rules = record.teams[seat], record.rules
    view = _common(room) | {"name": team.name, "interest": record.settings.discount}
    # A class that knew the last year would empty the sea in it.
    view["years"] = record.settings.years if record.command.get("automatic") else None
    if record.phase == "lobby":
        return view
    return view | {
        "cash": game.cash[seat],
        "wealth": game.wealth[seat],
        "fleets": [_fleet(room, seat, fleet) for fleet in range(len(game.sea.fleets))],
        "most_ordered": MOST_ORDERED,
        "order": team.order or game.standing_order(seat, rules),
        "ready": team.ready,
        "shares": {
            name: {"share": shares[seat], "mass": shares[seat] * rules.quotas[name]}
            for name, shares in game.shares(rules).items()
        },
        "accounts": [
            {
                "boats": year.owned[seat].sum(),
                "sent": year.sent[seat].sum(),
                "season": ratio(year.fished[seat].sum(), year.sent[seat].sum(), 1.0),
                "leased": bool(year.rules.tradable),
                "catch": year.catch[seat].sum(),
                "money": {line: amounts[seat] for line, amounts in year.money.items()},
            }
            for year in game.years
        ],
    }


def _fleet(room: Room, seat: int, fleet: int) -> View:
    game = room.game
    sea, earnings = game.sea, game.earnings(seat)
    closed, name = sea.closed(room.record.rules), sea.fleets[fleet]
    terms = {t: getattr(game.boats, t)[fleet] for t in ("price", "resale", "upkeep", "idle")}
    return terms | {
        "name": name,
        "targets": sea.targets[name],
        "owned": game.owned[seat, fleet],
        "grounds": [
            {
                "index": ground,
                "area": sea.grounds[ground].area,
                "closed": closed[ground],
                "density": game.densities[ground],
                "earned": None if np.isnan(earnings[ground]) else earnings[ground],
            }
            for ground in np.flatnonzero(sea.fleet_of == fleet)
        ],
    }


def teacher_view(room: Room) -> View:
    """The teacher's page and the projector's."""
    record, game = room.record, room.game
    wealth = game.wealth
    return _common(room) | {
        "code": record.code,
        "settings": record.settings,
        "rules": record.rules,
        "suggested": {"taxes": record.fitted.taxes, "quotas": record.fitted.quotas},
        "areas": game.sea.areas,
        "debriefs": list(room.finished_rounds),
        "teams": [
            {"name": team.name, "key": team.key, "ready": team.ready}
            | {"boats": game.owned[seat].sum(), "wealth": wealth[seat]}
            for seat, team in enumerate(record.teams)
        ],
        "biomass": _by_species(room, np.array(game.biomass)),
        "boats": [*(year.owned.sum() for year in game.years), game.owned.sum()],
        "catch": [year.catch.sum() for year in game.years],
    }
