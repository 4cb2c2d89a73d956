"""What fleets must cover, beyond their cost, before open access lets more boats in."""

import pandas as pd

from ecosim.laws.by_season import yearly_mean
from ecosim.web import FoodWeb


def charges(web: FoodWeb, table: pd.DataFrame) -> tuple[str, pd.Series] | None:
    """The name and values of cost plus tax and interest along a yield curve, if there is any."""
    interest = pd.Series(0.0, table.index)
    for name, fleet in web.fleets.items():
        if capital := fleet.capital:
            held = table.get(f"capacity.{name}", table[f"effort.{name}"])
            interest += yearly_mean(capital.price) * yearly_mean(capital.interest) * held
    extras = {"tax": table["tax"], "interest": interest}
    extras = {name: values for name, values in extras.items() if values.abs().max() > 0}
    return (" + ".join(["cost", *extras]), sum(extras.values(), table["cost"])) if extras else None
