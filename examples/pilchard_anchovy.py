"""Pope (1975): the more two stocks compete, the less they yield together."""

import ecosim as es

for case, story in {2: "weak rivals", 3: "rivals", 1: "strong rivals", 4: "predation"}.items():
    best = es.MSY().solve(es.catalog.pilchard_anchovy(case))
    pilchard, anchovy = best.effort
    print(f"{story:14} MSY {best.value:.0f} thousand t, at F = {pilchard:.2f} and {anchovy:.2f}")

surface = es.yield_surface(es.catalog.pilchard_anchovy(case=1), "pilchard", "anchovy")
es.plot(surface, path="pilchard_anchovy.png")
