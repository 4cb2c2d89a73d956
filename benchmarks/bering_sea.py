"""A century of the Eastern Bering Sea's 53 groups at twice the effort, against the release."""

import numpy as np

from benchmarks import release
from benchmarks.harness import faster, public_data, report

WORK = "Eastern Bering Sea, 100 years"
SCRIPT = """
import json, time
import ecosim as es
web = es.read_ecopath({model!r}, {diet!r}).to_web()
web = web.with_effort(dict.fromkeys(web.fleets, 2))
es.simulate(es.catalog.pilchard_anchovy(), 10)  # imports are not what is measured
times = []
for _ in range(6):
    start = time.perf_counter()
    biomass = es.simulate(web, 100).biomass
    times.append(time.perf_counter() - start)
print(json.dumps([times[0], sorted(times[1:])[2], biomass.iloc[-1].tolist()]))
"""


def main() -> None:
    if folder := public_data(WORK, "ecopath", "eastern-bering-sea"):
        model, diet = (str(folder / f"EBS_{table}.csv") for table in ("base", "diet"))
        script = SCRIPT.format(model=model, diet=diet)
        first, ours, biomass = release.measured(release.CURRENT, script)
        _, theirs, released = release.measured(release.released(), script)
        np.testing.assert_allclose(biomass, released, rtol=1e-3)
        report(WORK, release.NAME, ours, theirs, faster(20), first)


if __name__ == "__main__":
    main()
