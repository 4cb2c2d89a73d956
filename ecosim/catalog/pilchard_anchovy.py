"""A mixed fishery on two interacting stocks: Pope (1975)."""

from ecosim.errors import check_choice
from ecosim.laws import Efficiency, HollingI, Logistic
from ecosim.web import Fleet, FoodWeb, Species, Units

INTERACTIONS = {
    1: (0.000143, 0.0005),
    2: (0.0000143, 0.00005),
    3: (0.000118, 0.000266),
    4: (-0.000118, 0.000266),
}
"""For each case, the effect c of anchovy on pilchard, and the effect ĉ of pilchard on anchovy."""


def pilchard_anchovy(case: int = 1) -> FoodWeb:
    """`pilchard` P and `anchovy` A in continuous time, each with a fleet whose effort is its F.

        dP/dt = P (0.43 - 0.000143 P - c A - F_P)
        dA/dt = A (1.1 - 0.001 A - ĉ P - F_A)

    They compete strongly in case 1, weakly in case 2 and moderately in case 3. In case 4 pilchard
    eats anchovy. Biomass is in 1000 t. The paper has no economics, so fish sell at 1 and effort is
    free. Nor has it a starting state: stocks start at half their capacity, with F at 0.2 and 0.3.

    >>> list(es.catalog.pilchard_anchovy(case=4).fleets)
    ['pilchard_fleet', 'anchovy_fleet']
    """
    check_choice("case", case, INTERACTIONS)
    on_pilchard, on_anchovy = INTERACTIONS[case]
    units = Units(mass="1000 t", effort="F")
    web = FoodWeb("pilchard_anchovy", timing="continuous", units=units)

    for name, a, b, fishing in (("pilchard", 0.43, 0.000143, 0.2), ("anchovy", 1.1, 0.001, 0.3)):
        web.add(Species(name, biomass=a / b / 2, growth=Logistic(r=a, K=a / b)))
        web.add(Fleet(f"{name}_fleet", effort=fishing))
        web.add_fishing(f"{name}_fleet", name, catchability=1, price=1)

    if on_pilchard > 0:
        web.add_competition("pilchard", competitor="anchovy", strength=on_pilchard)
        web.add_competition("anchovy", competitor="pilchard", strength=on_anchovy)
    else:
        conversion = Efficiency(rate=-on_pilchard / on_anchovy)
        web.add_predation("pilchard", "anchovy", HollingI(attack=on_anchovy), conversion)
    return web
