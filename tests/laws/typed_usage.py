"""A user's program, which mypy checks in `make lint`. An ignore that is not needed fails there."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import ecosim as es
from ecosim.laws import PerAge

es.HollingI(1)
es.HollingI([0.1, 0])
es.HollingI([[0.1, 0], [0.2, 0.3]])
es.HollingII(attack={1: 0.1, 2: 0}, handling=np.ones(2))
es.HollingI({(1, 2): 0.1})
es.WeightGain(es.ByAge([0.1, 0.2], of="predator"))
es.CobbDouglas(stock_elasticity=(0.5, 1.0))
replace(es.HollingI(0.1), attack=[0.1, 0.2])
doubled: float = 2 * es.HollingI(0.1).attack

es.HollingI("0.1")  # type: ignore[arg-type]
es.HollingI(["0.1"])  # type: ignore[list-item]
es.Logistic(r=[0.1, 0.2], K=1)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Own(es.Response):
    attack: PerAge = es.parameter()
    refuge: float = 0.0

    def intake(self, prey: Any, predator: Any, load: Any) -> Any:
        return self.attack * (prey - self.refuge)


@dataclass(frozen=True)
class Slow(es.HollingII):
    handling: float = 2.0


Own([0.1, 0.2], refuge=1)
Own("0.1")  # type: ignore[arg-type]
