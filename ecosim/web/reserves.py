"""Marine reserves."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

from ecosim.errors import InvalidValueError, check_choice
from ecosim.laws.base import parameter
from ecosim.limits import check_whole
from ecosim.web.policies import Policy


@dataclass(frozen=True)
class Reserve(Policy):
    """A marine protected area: the covered fleets may not fish in these `patches`.

    It holds from `first_year`, or from the start. The effort that was there is `"moved"` to the
    open patches, in proportion to their own, or else `"removed"`. Effort that is given patch by
    patch, as an optimiser's is, is never moved.

    It holds while `in_force` is above a half, so a sweep, a series or a `BySeason` can switch it
    off, in all its patches or in one. Effort that is closed out for a season stays in port.

    >>> web = es.catalog.gordon_schaefer().over(["north", "south"])
    >>> web.add(es.Reserve("park", patches=["north"]))
    >>> es.simulate(web, 1).by_patch("effort").iloc[0].tolist()
    [0.0, 5.0]
    """

    patches: Any = field(default=None, kw_only=False)
    _: KW_ONLY
    first_year: int | None = None
    displaced: str = "moved"
    in_force: float = parameter(default=1.0, at_most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.patches is None:
            raise InvalidValueError(f"{self._culprit()} needs a list of the patches to close.")
        check_choice("fate of displaced effort", self.displaced, ("moved", "removed"))
        if self.first_year is not None:
            check_whole(self.first_year, f"{self._culprit()}: first_year")

    def in_long_run(self) -> Self:
        return replace(self, first_year=None)
