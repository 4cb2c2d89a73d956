"""Skonhoft: fishing each age on its own yields more, and costs decide which age to fish."""

import ecosim as es

selective = es.catalog.young_and_old(selective=True)
uniform = es.catalog.young_and_old(selective=False)

for name, web in {"selective": selective, "uniform": uniform}.items():
    print(f"MSY, {name}: {es.MSY().solve(web).value:.0f} t")

for cost in (10, 30):
    best = es.MEY(discount=0.05).solve(selective.with_parameters({"old.cost": cost}))
    young, old = best.effort
    print(f"If the old fleet's effort costs {cost}: young fleet {young:.0f}, old fleet {old:.0f}")

es.plot(es.yield_curve(uniform), against="biomass", path="young_and_old.png")
