"""Serves the app on Gordon-Schaefer, with a law that hangs the solver when its `stall` is set."""

import os
import time
from dataclasses import dataclass

import ecosim as es
from ecosim.viz.app import serve

SERVER = os.getpid()


@dataclass(frozen=True)
class Stalling(es.NonMarketValue):
    stall: float = 0.0

    def __reduce__(self):
        return _arrive, (self.stall,)

    def value(self, biomass):
        return 0 * biomass


def _arrive(stall):
    if os.getpid() != SERVER:
        time.sleep(stall)
    return Stalling(stall)


if __name__ == "__main__":
    web = es.catalog.gordon_schaefer()
    fish = es.Species("fish", 1000, web.species["fish"].growth, nonmarket=Stalling())
    serve(web.with_members(fish), port=0, open_browser=False)
