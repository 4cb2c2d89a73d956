"""Bang & Steinshamn (2022): sparing young cod pays, until cod eat too much capelin."""

import math

import ecosim as es

owner = es.SoleOwner(years=100, discount=math.expm1(0.05), effort="constant")
cases = {"scenario": [1, 2], "predation": [0, 1, 2, 3, 4], "conversion": [0]}
optima = es.sweep(es.catalog.cod_capelin, cases, optimiser=owner)

npv = optima.pivot(index="predation", columns="scenario", values="value") / 1e6
npv.columns = ["spare the young", "take them early"]
print("Net present value, in billions of NOK")
print(npv.round(1).assign(winner=npv.idxmax(axis="columns")))
