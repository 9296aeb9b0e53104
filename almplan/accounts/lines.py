"""What one unit of a position puts on the books: held, bought or sold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from almplan.domain.arrays import Bools, Floats
from almplan.domain.book import Book
from almplan.rates.simulation.sampling import MONTH
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.dates import padded
from almplan.valuation.income.projector import History, Projector
from almplan.valuation.income.vintages import Replaced


class Lines(NamedTuple):
    """In money, with months on the last axis and today first. Every line adds up over positions.

    The first five are levels at a month's end. The others are for the month, and 0 today.
    """

    assets: Floats
    liabilities: Floats
    cash: Floats  # of the cash rows, and so among the assets
    settled: Floats  # what the trades have added to those
    unrealised: Floats  # the `afs` rows' gain, before tax
    mean_balance: Floats
    interest_income: Floats
    interest_expense: Floats
    exempt: Floats  # net interest that is not taxed
    credit_loss: Floats
    realized_gain: Floats
    trading_gain: Floats
    trading_costs: Floats
    cash_flow: Floats


class UnitLines:
    """For one block. Arrays are [line, position, month], and leave out trading costs."""

    def __init__(self, projector: Projector) -> None:
        self._projector, self._rows, pricer = projector, projector.pricer.rows, projector.pricer
        self._funded, self._sign = pricer.funded[:, None], self._rows.sign[:, None]
        self._bears_losses = (self._sign > 0) & ~self._rows["is_derivative"][:, None]
        self._held_premiums = projector.premiums(pricer.book_value)

    @cached_property
    def _clean(self) -> Floats:
        return self._projector.pricer.trade_price - self._projector.pricer.accrued

    @cached_property
    def _bought_premiums(self) -> Callable[[History], Floats]:
        return self._projector.premiums(self._clean)

    def held(self, history: History) -> Floats:
        return np.array(self._lines(history, self._held_premiums(history)))

    def bought(self, history: History) -> Floats:
        """Booked at its clean trade price. The accrued interest that is paid for comes back at once."""
        lines = self._lines(history, self._bought_premiums(history), is_bought=True)
        allowance = self._rows.filled("allowance", 0.0)[:, None] * self._bears_losses
        left = np.maximum(allowance - np.cumsum(lines.credit_loss, axis=1), 0) * (
            history.balances > 1e-12
        )
        left[:, 0] = 0.0
        lines = lines._replace(
            assets=lines.assets - left, credit_loss=lines.credit_loss + _changes(left)
        )
        return _from_month_one(
            lines._replace(settled=lines.settled - self._sign * self._clean[:, None])
        )

    def sold(self, history: History) -> Floats:
        """All that holding it would have brought is lost, and the sale is a gain or loss of month 1."""
        lines = Lines(*-self.held(history))
        carried = -(lines.assets + lines.liabilities - self._sign * lines.unrealised)[:, 0]
        lines.realized_gain[:, 1] = self._sign[:, 0] * (self._clean - carried)
        return _from_month_one(
            lines._replace(settled=lines.settled + self._sign * self._clean[:, None])
        )

    def moved(self, moved: Replaced) -> Floats:
        """What has fled from it into another row."""
        none, interest = 0 * moved.balances, _by_month(moved.interest)
        is_asset = self._sign > 0
        return np.array(
            Lines(*[none] * len(Lines._fields))._replace(
                assets=moved.balances * is_asset,
                liabilities=moved.balances * ~is_asset,
                mean_balance=_by_month(moved.means),
                interest_income=interest * is_asset,
                interest_expense=interest * ~is_asset,
                cash_flow=self._sign * (interest + _by_month(moved.returned)),
            )
        )

    def _lines(self, history: History, premiums: Floats, is_bought: bool = False) -> Lines:
        """The unit itself is booked by its own row, and new business by the row whose terms it takes."""
        sign, is_asset, new = self._sign, self._sign > 0, history.replaced
        cost, means = self._funded * history.balances + premiums, _by_month(history.means)
        interest = _by_month(history.interest) + _changes(premiums)
        gains = new.gains.copy()
        if history.fair_prices is not None:
            gains += history.own * (history.fair_prices - self._funded) - premiums
        gains[:, 0] *= not is_bought

        def share(whole: Floats, of_new: Floats, by: Callable[[Book], Floats | Bools]) -> Floats:
            own, theirs = (
                by(rows)[:, None] * 1.0 for rows in (self._rows, self._projector.successors)
            )
            return whole * own + of_new * (theirs - own) if (own != theirs).any() else whole * own

        for_sale = share(gains, new.gains, lambda rows: rows["accounting"] == "afs")
        traded = share(gains, new.gains, lambda rows: rows["accounting"] == "trading")
        losses = share(means, _by_month(new.means), lambda rows: rows.filled("expected_loss", 0.0))
        losses *= self._bears_losses * MONTH
        carried = cost + for_sale + traded
        return Lines(
            assets=carried * is_asset,
            liabilities=carried * ~is_asset,
            cash=share(cost, new.balances, lambda rows: rows["type"] == "cash"),
            settled=0 * cost,
            unrealised=sign * for_sale,
            mean_balance=means,
            interest_income=interest * is_asset,
            interest_expense=interest * ~is_asset,
            exempt=sign
            * share(interest, _by_month(new.interest), lambda rows: rows["tax_exempt"] == 1),
            credit_loss=losses,
            realized_gain=0 * cost,
            trading_gain=sign * _changes(traded),
            trading_costs=0 * cost,
            cash_flow=sign * _by_month(history.interest + history.returned) - losses,
        )


def cost_lines(months: int) -> Floats:
    """[line, month]: for each unit of money that trading costs."""
    lines = Lines(*np.zeros((len(Lines._fields), months + 1)))
    lines.settled[1:], lines.trading_costs[1] = -1.0, 1.0
    return np.array(lines)


def _from_month_one(lines: Lines) -> Floats:
    """Today's sheet is that before trading."""
    stacked = np.array(lines)
    stacked[..., 0] = 0.0
    return stacked


def _by_month(flows: Floats) -> Floats:
    return padded(flows, 1, 0)


def _changes(levels: Floats) -> Floats:
    return _by_month(np.diff(levels))
