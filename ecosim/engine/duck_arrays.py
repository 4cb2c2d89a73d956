"""NumPy's functions that `Symbolic` and `Patched` arrays implement alike, in terms of others."""

from collections.abc import Callable
from typing import Any

import numpy as np


def _clip(x: Any, low: Any = None, high: Any = None) -> Any:
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


DERIVED_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "clip": _clip,
    "mean": lambda x: x.sum() / x.size,
    "any": lambda x: (x != 0).sum() > 0,
    "shape": lambda x: x.shape,
    "ndim": lambda x: x.ndim,
    "zeros_like": lambda x: np.zeros(x.shape),
    "ones_like": lambda x: np.ones(x.shape),
    "full_like": lambda x, value: np.zeros(x.shape) + value,
}
