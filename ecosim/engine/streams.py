"""Random streams, each keyed by the seed and its name."""

import hashlib

import numpy as np

from ecosim.laws.base import Array

REPLICATES_PER_GENERATOR = 64
"""Changing it changes every seeded result."""


def normals(seed: int, stream: str, years: int, replicates: Array) -> Array:
    """Standard normals, years by replicates. Each depends on its own year and replicate alone."""
    name = np.frombuffer(hashlib.sha256(stream.encode()).digest()[:16], "<u4").tolist()
    drawn = np.empty((years, len(replicates)))
    group, column = np.divmod(replicates, REPLICATES_PER_GENERATOR)
    for number in np.unique(group).tolist():
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*name, number)))
        mine = group == number
        drawn[:, mine] = generator.standard_normal((years, REPLICATES_PER_GENERATOR))[
            :, column[mine]
        ]
    return drawn
