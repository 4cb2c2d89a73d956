"""Where later code differs from release 0.1.0 on purpose, because the release was wrong.

Each row is (web, output, reason). `web` is a name in `RUNS`, `ANALYSES` or `BATCHES`, and `output`
is a table, or `table/column`. Both may hold `*`. Say in the reason which test holds the right
value. A row that excuses nothing fails, so keep each as narrow as the correction.
"""

CORRECTIONS: list[tuple[str, str, str]] = []
