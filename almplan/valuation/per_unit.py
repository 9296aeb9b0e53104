"""What valuation hands on: numbers per unit of balance, one array entry a position."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from almplan.domain.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Valuation:
    """Figures are the holder's: a liability's are not negated.

    Exposures and changes in value are taken today or at the horizon, as `plan.measure_at` says.
    Everything else is today's.
    """

    value: Floats  # dirty price
    trade_price: Floats  # cash that changes hands
    worth: Floats  # the trade price at which a trade would add nothing
    carry: Floats
    profit: Floats  # earned over the horizon
    duration_exposure: Floats  # −P′
    convexity_exposure: Floats  # P″/2
    key_rate_exposure: Mapping[str, Floats]  # by tenor
    value_change: Mapping[str, Floats]  # by shock
    outlier_change: Mapping[str, Floats]  # the same today, and with no floor above 0
    income: Floats  # interest over 12 months, with what runs off replaced
    income_change: Mapping[str, Floats]  # by shock
    income_if_bought: Floats  # and so booked at its clean trade price
    income_change_if_bought: Mapping[str, Floats]
    book_value: Floats  # clean
    repricing: Mapping[str, Floats]  # by bucket: the share whose rate is next set in it
    offset_change: Mapping[str, float]  # by shock: Δr², which multiplies `convexity_offset`
    parallel_bp: Mapping[str, float]  # the size of each shock that is parallel
    key_rate_duration: Mapping[str, Floats]  # by tenor
    uses_rate_model: bool
    is_derivative: Bools  # so that its balance is a notional
    details: Mapping[str, Floats]  # for reports, by column name; NaN where one does not apply
    alternatives: Mapping[str, "Valuation"]  # by assumption
    notices: tuple[str, ...]

    def with_rows(self, rows: Bools, some: "Valuation") -> "Valuation":
        """With these rows' figures from a valuation of them alone. Any that it lacks stay."""

        def merged(ours: Floats, theirs: Floats) -> Floats:
            copy = ours.copy()
            copy[rows] = theirs
            return copy

        return self._combined(merged, some)

    def changed_like(self, like: Ints, before: "Valuation", after: "Valuation") -> "Valuation":
        """Each row's figures, changed by as much as those of the row that it is `like`."""
        return self._combined(
            lambda ours, old, new: (
                ours + np.nan_to_num(new - old)[like] if ours.dtype == float else ours
            ),
            before,
            after,
        )

    def _combined(self, function: Callable[..., Any], *others: "Valuation") -> "Valuation":
        """The function of each of our arrays and the others'. It has no alternatives."""

        def combined(ours: Any, theirs: list[Any]) -> Any:
            if any(each is None for each in theirs):
                return ours
            if isinstance(ours, Mapping):
                return {
                    key: combined(ours[key], [each.get(key) for each in theirs]) for key in ours
                }
            return function(ours, *theirs) if isinstance(ours, np.ndarray) else ours

        mine = vars(replace(self, alternatives={}))
        return Valuation(
            **{
                name: combined(mine[name], [getattr(each, name) for each in others])
                for name in mine
            }
        )
