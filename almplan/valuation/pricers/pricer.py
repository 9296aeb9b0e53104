"""How positions of one type are priced. Prices here are dirty, and per unit of balance."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from almplan.domain.arrays import Floats, Ints
from almplan.domain.book import Book
from almplan.rates.curves.curve import Shift
from almplan.rates.curves.rate_path import RatePath
from almplan.rates.curves.shocks import parallel
from almplan.runtime.once import cached_property
from almplan.valuation.contracts.flows import Flows
from almplan.valuation.contracts.steps import Runoff, Steps
from almplan.valuation.market import Market

_FEWEST_TO_APPROXIMATE = 200  # rows in a block, before any of their work is approximate
_LEAST_BUMP = 0.0025


class Pricer(ABC):
    """Some rows of one type in one market."""

    needs_curve: ClassVar[bool] = False
    pays_each_month: ClassVar[bool] = False
    carry_is_net_of_options: ClassVar[bool] = True
    flows_hold_servicing: ClassVar[bool] = False
    keeps_balance: ClassVar[bool] = False  # in a forecast, so that nothing is replaced
    is_certain: ClassVar[bool] = False  # rates have no bearing on its flows
    is_booked_at_price: ClassVar[bool] = False  # and not at par, if it has no `book_price`

    def __init__(self, rows: Book, market: Market) -> None:
        self.rows, self.market = rows, market

    @property
    def is_derivative(self) -> bool:
        return bool(self.rows["is_derivative"].all())

    @property
    def may_approximate(self) -> bool:
        return not self.market.exact and len(self.rows) >= _FEWEST_TO_APPROXIMATE

    @property
    def may_be_rough(self) -> bool:
        """In `price_after`. A key-rate duration divides any error by the bump."""
        return self.may_approximate and self.market.risk.bump >= _LEAST_BUMP

    @staticmethod
    def order(rows: Book) -> Ints:
        """An order in which neighbours are cheap to value together."""
        return np.lexsort([rows["maturity"], rows["frequency"]])

    @property
    def reach(self) -> float:
        """Years beyond which the curve has no bearing on any of these prices."""
        return np.inf

    @cached_property
    def accrued(self) -> Floats:
        return np.zeros(len(self.rows))

    @cached_property
    @abstractmethod
    def dirty(self) -> Floats: ...

    @abstractmethod
    def reprice(self, shift: Shift) -> Floats:
        """Prices [batch, position] after a shift, with the OAS held."""

    def price_after(self, shift: Shift) -> Floats:
        """[position]: under a shock or a key rate's bump, which need no standard error."""
        return self.reprice(shift).mean(axis=0)

    @abstractmethod
    def slopes(self) -> tuple[Floats, Floats]:
        """−P′ and P″ for a parallel shift, each [batch, position]."""

    @abstractmethod
    def carry(self, trade_price: Floats) -> Floats:
        """The annually compounded rate earned over the horizon."""

    @abstractmethod
    def remaining(self, years: float) -> Floats:
        """The balance after this long, for each unit held today."""

    @abstractmethod
    def runoff(self, path: RatePath, years: float) -> Runoff:
        """Its balance and interest along a path, for at least this long."""

    @abstractmethod
    def repricing(self) -> tuple[Floats, Floats]:
        """When each part of the balance next takes a market rate: times and amounts."""

    @cached_property
    def new_spread(self) -> Floats:
        """The OAS at which replacements are written."""
        return self.rows.filled("new_spread", 0.0)

    @property
    def estimated_flows(self) -> Flows | None:
        """Those over which a premium or discount is spread; None if it stays as it is."""
        return None

    @property
    def funded(self) -> Floats:
        """1, or 0 where the balance is only a notional."""
        return np.where(self.rows["is_derivative"], 0.0, 1.0)

    @cached_property
    def book_value(self) -> Floats:
        """Clean, for each unit that is held."""
        at_price = self.is_booked_at_price | (self.funded == 0)
        stated = self.rows["book_price"] / 100
        if not (at_price & np.isnan(stated)).any():
            return np.nan_to_num(stated, nan=1.0)
        return np.where(
            np.isnan(stated), np.where(at_price, self.dirty - self.accrued, 1.0), stated
        )

    @property
    def required_spread(self) -> Floats:
        """The OAS at which a trade adds nothing: an asset must cover its losses, servicing and hurdle,
        and funding costs its servicing on top."""
        rows = self.rows
        servicing = rows.filled("servicing", 0.0) * (not self.flows_hold_servicing)
        return np.where(
            rows.sign > 0,
            rows.filled("expected_loss", 0.0) + rows.filled("hurdle", 0.0) + servicing,
            -servicing,
        )

    @property
    def tax_gain(self) -> Floats:
        """What each unit of income is worth beyond itself before tax, for being exempt."""
        return (self.rows["tax_exempt"] == 1) * self.market.tax_rate / (1 - self.market.tax_rate)

    def worth(self) -> Floats:
        """[batch, position]: the price at which a trade adds nothing."""
        return self.dirty[None]

    def spread_exposure(self) -> Floats:
        """What one more unit of yield, for as long as it lasts, is worth today."""
        return np.zeros(len(self.rows))

    def later_at(self, years: float, rates: Steps) -> Book:
        """As `later`, on a path where a floating coupon earns these `rates` a year from then on."""
        return self.later(years)

    def later(self, years: float) -> Book:
        """The rows as they will be after this long, if rates do not change."""
        return self.rows.later(years)

    def moved(self, market: Market, rate_move: float) -> "Pricer":
        """The same rows with their spreads held, in a market whose rates have moved this much."""
        trade_price = 100 * self.trade_price
        return type(self)(
            self.after_move(rate_move).with_columns(
                trade_price=trade_price, new_spread=self.new_spread
            ),
            market.shifted(parallel(rate_move)),
        )

    def after_move(self, rate_move: float) -> Book:
        return self.later(0.0)

    @cached_property
    def trade_price(self) -> Floats:
        usual = np.where(self.rows["is_deposit"], 1 + self.accrued, self.dirty)
        return self.rows.filled("trade_price", 100 * usual) / 100

    def details(self) -> dict[str, Floats]:
        """Figures for reports, by column name."""
        return {}

    def say_of(self, shocks: Mapping[str, Shift]) -> None:  # noqa: B027 (most have nothing to say)
        """Give any notice about how these shocks are valued."""

    @property
    def short_cut(self) -> str:
        """How `price_after` is approximate, if it is."""
        return ""


def standard_error(batches: Floats) -> Floats:
    """Of the mean over independent scramblings; NaN where there is only one."""
    if len(batches) == 1:
        return np.full(batches.shape[1], np.nan)
    return batches.std(axis=0, ddof=1) / np.sqrt(len(batches))


def slopes_through(moves: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """−P′ and P″ at the middle one of three points [point, position], on their parabola."""
    gaps = np.diff(moves, axis=0)
    below, above = np.diff(prices, axis=0) / gaps
    width = gaps.sum(axis=0)
    return -(below * gaps[1] + above * gaps[0])[None] / width, 2 * (above - below)[None] / width
