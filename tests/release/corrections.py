"""Where later code differs from release 0.1.0 on purpose, because the release was wrong.

Each row is (web, output, reason). `web` is a name in `RUNS`, `ANALYSES` or `BATCHES`, and `output`
is a table, or `table/column`. Both may hold `*`. Say in the reason which test holds the right
value. A row that excuses nothing fails, so keep each as narrow as the correction.
"""

SURPLUS = "Net value left out consumer surplus. See engine/test_welfare.py."
SHOWS_SURPLUS = "taxes-simultaneous"
"""That correction moves every web with a demand curve. This one shows it. For the others,
conftest.py switches the surplus off, so that the snapshot still guards their optima and batches."""

CORRECTIONS: list[tuple[str, str, str]] = [
    (SHOWS_SURPLUS, "net_value/net_value", SURPLUS),
    (SHOWS_SURPLUS, "npv/value", SURPLUS),
    (
        "msy-floors",
        "shadow_prices/value",
        "A stock that is wiped out has no shadow price. See optimise/test_textbook_optima.py.",
    ),
]
