"""One block of positions along any path: the one place where income is worked out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from almplan.domain.arrays import Floats
from almplan.domain.book import Book
from almplan.rates.curves.rate_path import RatePath
from almplan.runtime.once import cached_property
from almplan.valuation.income.fair_prices import FairPrices
from almplan.valuation.income.months import Calendar, Monthly
from almplan.valuation.income.offers import Offers, offers_like
from almplan.valuation.income.vintages import Life, Replaced, Wanted, kept_at, written
from almplan.valuation.pricers.pricer import Pricer

_BOOKED_BY = ("type", "accounting", "tax_exempt", "expected_loss")


@dataclass(frozen=True, eq=False)
class History:
    """One unit with its replacements, as its holder sees it and before any premium.

    Arrays are [position, month]. Levels are at each month's end, after today's.
    """

    own: Floats  # level: what is left of the unit itself
    balances: Floats  # level
    means: Floats
    interest: Floats
    returned: Floats  # principal repaid, less that lent
    fair_prices: Floats | None  # level: of the unit itself, for rows that are marked to market
    replaced: Replaced  # the part of all these that is new business
    moved: Replaced | None  # what has fled to another row


class Projector:
    """`named` gives the projector of a row that these name in `replace_with` or `moves_to`."""

    def __init__(self, pricer: Pricer, months: int, named: Callable[[str], "Projector"]) -> None:
        self.pricer, self.calendar, self._named = pricer, Calendar(pricer.rows, months), named
        self._certain: Monthly | None = None
        self._lives: dict[tuple[str, bytes], Life] = {}

    @cached_property
    def offers(self) -> Offers:
        return offers_like(self.pricer)

    @cached_property
    def _fair_prices(self) -> FairPrices:
        return FairPrices(self.pricer, self.calendar)

    @cached_property
    def successors(self) -> Book:
        """The rows, as their replacements are accounted for."""
        rows = self.pricer.rows
        names = (
            () if self.pricer.keeps_balance else set(pd.unique(rows["replace_with"])) - {"", "none"}
        )
        for name in names:
            target, is_naming = self._named(name).pricer.rows, rows["replace_with"] == name
            rows = rows.with_columns(
                **{each: np.where(is_naming, target[each], rows[each]) for each in _BOOKED_BY}
            )
        return rows

    def own(self, path: RatePath) -> Monthly:
        monthly = self._certain or self.calendar.monthly(
            self.pricer.runoff(path, self.calendar.years)
        )
        self._certain = monthly if self.pricer.is_certain else None
        return monthly

    def along(self, path: RatePath, growth: Floats | None = None) -> History:
        """With no `growth`, which is a year, the bank's balances are constant: everything is replaced,
        and what has nowhere to flee to stays."""
        pricer, rows, own = self.pricer, self.pricer.rows, self.own(path)
        months, is_constant = self.calendar.months, growth is None
        target = np.ones((len(rows), months + 1))
        if growth is not None and growth.any():
            target = (1 + growth[:, None]) ** self.calendar.ends[:, :-1]
        is_marked, marks_new = (
            not is_constant and bool(np.isin(each["accounting"], ("afs", "trading")).any())
            for each in (rows, self.successors)
        )
        balances, means, coupons, moved = own.balances, own.means[:, :-1], own.coupons, None
        more = Replaced.none(*coupons.shape)
        if pricer.keeps_balance:
            if is_constant:
                stays = np.isin(rows["moves_to"], ("", "none"))[:, None]
                coupons = np.where(stays, own.rates.in_each_month(months), coupons)
                balances, means = np.where(stays, 1.0, balances), np.where(stays, 1.0, means)
            if not rows.empty("moves_to").all():
                fled = np.pad(
                    np.cumsum(-np.diff(balances) * target[:, 1:], axis=1), ((0, 0), (1, 0))
                )
                moved = self._placed(
                    np.where(rows.empty("moves_to"), "none", rows["moves_to"]),
                    Wanted(fled, fled),
                    path,
                    False,
                )
            added, kept = np.maximum(target - 1, 0), np.minimum(target, 1)
            more = Replaced(
                added * balances,
                added[:, :-1] * means,
                added[:, :-1] * coupons,
                -np.diff(added * balances),
                0 * added,
            )
            balances, means, coupons = kept * balances, kept[:, :-1] * means, kept[:, :-1] * coupons
        elif not pricer.is_derivative:
            names = np.where(
                is_constant & (rows["replace_with"] == "none"), "", rows["replace_with"]
            )
            names = np.where(pricer.funded > 0, names, "none")
            more = self._placed(
                names, Wanted(target - balances, target - own.means), path, marks_new
            )
        fair = self._fair_prices.along(path, own) if is_marked else None
        returned = more.returned - pricer.funded[:, None] * np.diff(balances)
        return History(
            balances,
            balances + more.balances,
            means + more.means,
            coupons + more.interest,
            returned,
            fair,
            more,
            moved,
        )

    def premiums(self, book_values: Floats) -> Callable[[History], Floats]:
        """From a history, what is left each month of the book value's excess over par."""
        pricer = self.pricer
        premiums = (book_values - pricer.funded)[:, None]
        if not premiums.any() or (flows := pricer.estimated_flows) is None:
            return lambda history: premiums * history.own
        shares = self.calendar.premium_shares(
            flows, book_values + pricer.accrued, pricer.funded == 0
        )
        return lambda history: premiums * shares * history.own

    def _placed(
        self, names: NDArray[np.object_], wanted: Wanted, path: RatePath, is_marked: bool
    ) -> Replaced:
        """Each row's money goes into the row that it names; "" is itself."""
        result = Replaced.none(len(names), self.calendar.months)
        is_wanted = wanted.through_next.max(axis=1) > 1e-14
        for name in set(pd.unique(names[is_wanted])) - {"none"}:
            rows = np.flatnonzero(names == name)
            target = self._named(name) if name else self
            if target.pricer.keeps_balance:
                rates = target.own(path).rates.in_each_month(self.calendar.months)
                result.put(rows, kept_at(rates, wanted.take(rows)))
                continue
            key = name, rows.tobytes()
            if key not in self._lives:  # a row that is named stands for all that name it
                is_whole = name or len(rows) == len(names)
                offers = target.offers if is_whole else target.offers.take(rows)
                self._lives[key] = Life(offers, target.pricer.market, self.calendar.months)
            result.put(rows, written(self._lives[key], wanted.take(rows), path, is_marked))
        return result


def yearly_incomes(
    projector: Projector, paths: Iterable[RatePath]
) -> Iterator[tuple[Floats, Floats]]:
    """Along each path, a year's interest on constant balances: for a unit held, and for one bought."""
    pricer = projector.pricer
    held, bought = map(projector.premiums, (pricer.book_value, pricer.trade_price - pricer.accrued))
    for path in paths:
        history = projector.along(path)
        coupons = (history.interest + (history.moved.interest if history.moved else 0)).sum(axis=1)
        held_premiums, bought_premiums = held(history), bought(history)
        yield (
            coupons + held_premiums[:, -1] - held_premiums[:, 0],
            coupons + bought_premiums[:, -1] - bought_premiums[:, 0],
        )
