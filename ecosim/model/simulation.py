"""Running a web for a number of years."""

from ecosim.engine.backends.tracing import agents_in
from ecosim.limits import check_memory, check_years
from ecosim.model.run import Run
from ecosim.model.scheduler import Scheduler
from ecosim.web import FoodWeb
from ecosim.web.foodweb import check_web


def simulate(web: FoodWeb, years: int, seed: int | None = None, *, replicate: int = 0) -> Run:
    """Run a web for some years, just as stepping an `Ecosystem` that many times would.

    `seed` fixes the noise, and `replicate` picks one run of the ensemble with that seed.

    >>> es.simulate(es.catalog.gordon_schaefer(), years=500).biomass.round().iloc[-1].to_dict()
    {'fish': 200.0}
    """
    check_web(web)
    check_years(years)
    scheduler = Scheduler(web, seed, replicate)
    size = years * scheduler.layout.output_size
    check_memory(size, f'a run of web "{web.name}" for {years:,} years', "Ask for fewer years.")
    if not agents_in(web):  # nothing here needs Mesa's bookkeeping
        scheduler.step(years)
        return scheduler.run()
    from ecosim.model.ecosystem import Ecosystem  # Mesa is slow to import

    model = Ecosystem(web, seed, replicate=replicate)
    model.datacollector = None
    for _ in range(years):
        model.step()
    return model.run
