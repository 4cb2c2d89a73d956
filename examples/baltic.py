"""Ravensbeck, Hoff & Frost (2016): open access, and what counting damage changes."""

import ecosim as es

run = es.simulate(es.catalog.baltic(variant="seal", costs="low"), years=80)
for species, year in run.extinctions.items():
    print(f"With cheap fishing and open access, {species} is gone in year {year}")
es.plot(run, path="baltic.png")

web = es.catalog.baltic(damage=True)
for objective in ("profit", "net_value"):
    best = es.MEY(objective=objective).solve(web)
    passive, trawl = best.effort
    net = best.run.net_value[0]
    print(
        f"Most {objective}: {passive:.0f} passive, {trawl:.0f} trawl, net {net:,.0f} thousand EUR"
    )
