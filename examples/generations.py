"""Özgün, Öztürk & Küçükşenel: the functional response matters little, and by-catch pays."""

import ecosim as es

for response in ("holling", "beddington", "ratio"):
    clean = es.MEY().solve(es.catalog.generations(response))
    mixed = es.MEY().solve(es.catalog.generations(response, bycatch=True))
    print(f"{response:10} earns {clean.value:.0f} EUR a period, or {mixed.value:.0f} with by-catch")

run = es.simulate(mixed.web.with_effort(mixed.effort), years=30)
es.plot(run, "ages", path="generations.png")
