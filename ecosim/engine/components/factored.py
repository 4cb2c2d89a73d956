"""Predation in a large web of pools, as three sparse matrix products a year.

Most responses are a number of the link × a function of the prey × a function of the predator. To
find out, the laws are called once on `Term`s, which keep those three factors apart or refuse.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ecosim.laws.base import Array

Vectors = dict[str, Array]
"""A value for each species, of "numbers", "total" (never quite zero), "load" and "exposed"."""
Factor = Callable[[Vectors], Any]


class Term(NDArrayOperatorsMixin):
    """A value for each link: `link` × the product of `sides`, a factor for each of its ends."""

    def __init__(self, link: Any = 1.0, **sides: Factor) -> None:
        self.link = link.flat[0] if np.ndim(link) and (link == link.flat[0]).all() else link
        self.sides = {side: factor for side, factor in sides.items() if factor is not None}

    @classmethod
    def of(cls, value: Any) -> "Term":
        """A term, or numbers that belong to the links alone."""
        return value if isinstance(value, Term) else cls(value)

    def __array_function__(self, *_: Any) -> Any:
        return NotImplemented

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        terms = [Term.of(value) for value in inputs]
        sides = {side for term in terms for side in term.sides}
        if method != "__call__" or options:
            return NotImplemented
        if ufunc in (np.multiply, np.divide):
            factors = {side: _product(ufunc, *(t.sides.get(side) for t in terms)) for side in sides}
            return Term(ufunc(*(term.link for term in terms)), **factors)
        if len(sides) > 1 or any(np.ndim(term.link) for term in terms):
            return NotImplemented
        side = sides.pop()
        parts = [_scaled(term.link, term.sides.get(side)) for term in terms]
        return Term(1.0, **{side: lambda vectors: ufunc(*[part(vectors) for part in parts])})


def _product(ufunc: Any, first: Factor | None, second: Factor | None) -> Any:
    if second is None or (first is None and ufunc is np.multiply):
        return first or second
    if first is second and ufunc is np.divide:
        return None
    left = first or (lambda _: 1.0)
    return lambda vectors: ufunc(left(vectors), second(vectors))


def _scaled(number: float, factor: Factor | None) -> Factor:
    if factor is None:
        return lambda _: number
    return factor if number == 1 else lambda vectors: number * factor(vectors)


def _multiplying_by(matrix: Any) -> Callable[[Array], Array]:
    """`matrix @ vector` without SciPy's dispatch, which takes half as long as the product."""
    try:
        from scipy.sparse._sparsetools import csr_matvec
    except ImportError:
        return matrix.dot
    operands = *matrix.shape, matrix.indptr, matrix.indices, matrix.data

    def times(vector: Array) -> Array:
        csr_matvec(*operands, vector, product := np.zeros(operands[0]))
        return product

    return times


class Sums(NamedTuple):
    """Each species' shared denominator, its rate of loss, and its gain per head."""

    load: Factor
    loss: Factor
    gain: Factor


def factor(response: Any, conversion: Any, impact: Any, ends: Vectors, size: int) -> Sums | None:
    """The sums for these stacked laws and each link's "prey" and "predator", if the laws factor."""
    from scipy.sparse import csr_array

    def read(side: str, name: str) -> Term:
        return Term(1.0, **{side: lambda vectors: vectors[name]})

    def summed(value: Any, by: str, over: str) -> Factor:
        term, ones = Term.of(value), np.ones(size)
        # Rows in order of length spare the processor most of its wrong guesses at their ends.
        rank = np.bincount(ends[by], minlength=size).argsort(kind="stable").argsort()
        places = (rank[ends[by]].astype(np.int32), ends[over].astype(np.int32))
        matrix = csr_array((term.link + np.zeros(len(ends[by])), places), shape=(size, size))
        times, inner = _multiplying_by(matrix), term.sides.get(over, lambda _: ones)
        return _product(
            np.multiply, lambda vectors: times(inner(vectors))[rank], term.sides.get(by)
        )

    prey, predator = read("prey", "total"), read("predator", "total")
    try:
        load = response.load(prey, predator)
        attack_rate = response.intake(prey, predator, read("predator", "load")) / prey
        gain = conversion.gain(attack_rate * read("prey", "exposed")) if conversion else 0.0
    except TypeError:
        return None
    loss = summed(attack_rate * read("predator", "numbers") * impact, "prey", "predator")
    return Sums(summed(load, "predator", "prey"), loss, summed(gain, "predator", "prey"))
