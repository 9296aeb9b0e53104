"""The tables of a scenario file. Each key is declared once, with its default and meaning."""

import datetime
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    field_validator,
)

from almplan.domain.schema.accounts import AccountSettings, ForecastSettings, PathSettings
from almplan.domain.schema.conventions import InputSettings
from almplan.domain.schema.fuzzy import FuzzySettings
from almplan.domain.schema.prepayment import PrepaymentSettings
from almplan.domain.schema.sections import (
    Amount,
    Count,
    Names,
    Number,
    Section,
    ShockNames,
    Years,
    as_number,
)
from almplan.domain.schema.sources import ColumnMap
from almplan.domain.tenors import LONGEST_YEARS, tenor_years

LARGEST_SHOCK_BP = 2000
LADDER = ("-400", "-300", "-200", "-100", "+100", "+200", "+300", "+400")
BASEL_SHOCKS = ("parallel_up", "parallel_down", "steepener", "flattener", "short_up", "short_down")
HISTORY = "history"
OUTLIER_SHARE = 0.15  # of Tier 1 capital


def _floor(value: Any) -> Any:
    number = as_number(value)
    if value != "eu" and not (isinstance(number, int | float) and -0.2 <= number <= 0.2):
        raise ValueError('this must be "eu", or a rate such as 0 or -0.01')
    return number


def in_tenor_order(tenors: Iterable[str]) -> tuple[str, ...]:
    by_years: dict[float, str] = {}
    for tenor in tenors:
        years = tenor_years(tenor)
        if years is None or years > LONGEST_YEARS:
            raise ValueError(f"'{tenor}' is not a tenor such as 6m or 10y")
        if years in by_years:
            raise ValueError(f"'{tenor}' and '{by_years[years]}' are the same tenor")
        by_years[years] = tenor
    return tuple(by_years[years] for years in sorted(by_years))


def _own_shock(sizes: dict[str, float]) -> dict[str, float]:
    in_tenor_order(sizes)
    if not sizes or not 1 <= max(map(abs, sizes.values())) <= LARGEST_SHOCK_BP:
        raise ValueError(f"give basis points by tenor, up to {LARGEST_SHOCK_BP:,}, as in 10y = 150")
    return sizes


CURVE_KEYS = ("curve", "flat_rate", "discount_polynomial")  # a market has just one


class MarketSettings(Section):
    curve: str | None = Field(default=None, description="A file of curves, one row a date.")
    flat_rate: Number | None = Field(
        default=None, ge=-0.2, lt=1, description="In place of `curve`: one continuous zero rate."
    )
    discount_polynomial: tuple[Number, ...] | None = Field(
        default=None,
        min_length=2,
        max_length=6,
        description="In place of `curve`: d(t) = 1 + a1·t + a2·t² + ..., as [1, a1, a2, ...].",
    )
    polynomial_years: Years = Field(
        default=10.0, ge=1, le=100, description="How far that holds. Forward rates are flat beyond."
    )
    curve_type: Literal["par", "zero", "swap"] = Field(
        default="par",
        description="Semiannual par yields, continuous zero rates, or annual Act/360 swap rates.",
    )
    curve_units: Literal["percent", "decimal"] | None = Field(
        default=None, description='"percent" or "decimal", if a file of rates does not show which.'
    )
    columns: dict[str, str | int] = Field(
        default={},
        description="For a curve file whose headers say too little: `date`, and each tenor or else "
        "`tenor` and `rate` = its header, or its place from 1.",
    )
    index: str | None = Field(
        default=None,
        description="Which curve, if the file holds several: its `index`, or words in its name.",
    )
    mortgage_spread: Number = Field(
        default=0.0175, ge=-0.2, le=0.2, description="Refinancing rate less the 10-year zero rate."
    )
    currency: str = Field(default="USD", description="Picks the Basel shock sizes.")

    @property
    def has_curve(self) -> bool:
        return any(getattr(self, key) is not None for key in CURVE_KEYS)


class IndexSettings(Section):
    tenor: Years = Field(
        gt=0, le=30, description="Of the curve's rate that it follows, such as `1d`."
    )
    level: Number | None = Field(
        default=None,
        ge=-0.2,
        le=0.5,
        description="Today's fixing. Its distance from the curve's rate stays as it is.",
    )
    arrears: bool = Field(
        default=False, description="Compounded over the period, and paid at its end."
    )


class RateSettings(Section):
    """The model's name and its parameters, which the model itself declares and checks."""

    model_config = ConfigDict(extra="allow")
    model: str = Field(default="hull-white", description="The short-rate model.")


class SimulationSettings(Section):
    method: Literal["weighted-hpl", "hpl", "mc"] = Field(
        default="weighted-hpl", description="The sampler."
    )
    paths: Count = Field(
        default=1024, ge=8, le=131_072, description="Rate paths, over all scramblings."
    )
    seed: Count = Field(default=1, ge=0, description="The same seed gives the same numbers.")
    components: Count = Field(
        default=12,
        ge=1,
        le=360,
        description="For `hpl`: the principal components given Sobol points.",
    )
    scramblings: Count = Field(
        default=4,
        ge=1,
        le=8,
        description="Independent batches of paths; 1 gives no standard errors.",
    )
    exact: bool = Field(
        default=False, description="Use none of the approximations that speed up large books."
    )


class HistorySettings(Section):
    file: str = Field(description="Dated curves, read as `market.curve` is.")
    window: Years = Field(default=0.25, gt=0, le=10, description="How long each move takes.")
    count: Count = Field(
        default=100, ge=1, le=2000, description="How many, evenly spaced up to `as_of`."
    )


class RiskSettings(Section):
    basis: Literal["curve", "yield"] = Field(
        default="curve", description="What moves: the zero curve, or a fixed cash flow's own yield."
    )
    bump: Number = Field(
        default=0.0025,
        ge=1e-5,
        le=0.05,
        description="Shift for effective duration and convexity. Below 10 bp, mortgages' is rough.",
    )
    shocks: ShockNames | None = Field(
        default=None,
        description="Shocks to report. Omitted: ±100 to ±400 bp, the Basel six and your own.",
    )
    key_rates: Annotated[Names, AfterValidator(in_tenor_order)] = Field(
        default=("3m", "1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y"),
        description="Tenors of the key rates.",
    )
    basel_sizes: Literal[2026, 2016] = Field(default=2026, description="Which Basel shock sizes.")
    shock_floor: Annotated[Literal["eu"] | float, BeforeValidator(_floor)] | None = Field(
        default=None, description='The lowest zero rate after a shock: a rate, or "eu".'
    )
    nii_ramp: bool = Field(
        default=False, description="For income, phase each shock in over 12 months."
    )
    tier1: Amount | None = Field(
        default=None, gt=0, description="Tier 1 capital, in money, for the Basel outlier test."
    )

    history: HistorySettings | None = Field(
        default=None,
        description='`[risk.history]`: real moves of the curve, as the shocks "history".',
    )

    @property
    def basel_floor(self) -> Literal["eu"] | float | None:
        """Basel allows a floor under shocked rates, but none above 0."""
        floor = self.shock_floor
        return floor if floor is None or floor == "eu" else min(floor, 0.0)


class PlanSettings(Section):
    model: str = Field(
        default="convexity-gap",
        description="The model to use if none is named: a shipped one, or a file.",
    )
    horizon: Years = Field(
        default=0.25, gt=0, le=10, description="Years over which profit is earned."
    )
    reserve_ratio: Number = Field(
        default=0.0, ge=0, le=1, description="Least cash, as a share of reservable liabilities."
    )
    excess_cash: bool = Field(
        default=True, description="If false, cash equals the reserve exactly."
    )
    measure_at: Literal["today", "horizon"] = Field(
        default="today", description="Measure the book as it is, or aged to the horizon."
    )
    convexity_offset: Amount = Field(
        default=0.0, description="A convexity exposure no trade changes."
    )
    time_limit: Number = Field(default=60.0, gt=0, description="Seconds for a plan with lots.")


class Settings(Section):
    """All of a scenario but its positions, goals and limits."""

    name: str | None = Field(default=None, description="A title for reports.")
    units: str | None = Field(
        default=None, description='What balances are in, such as "USD thousands".'
    )
    as_of: datetime.date | None = Field(default=None, description="The valuation date.")
    shocks: dict[str, Annotated[dict[str, Number], AfterValidator(_own_shock)]] = Field(
        default={}, description="Your own shocks: `[shocks.NAME]`, with basis points by tenor."
    )
    indexes: dict[str, IndexSettings] = Field(
        default={}, description="`[indexes.NAME]`: the rates that an `index` column may name."
    )
    paths: dict[str, PathSettings] = Field(
        default={}, description="`[paths.NAME]`: your own paths of rates."
    )
    cash_flows: str | None = Field(
        default=None, description="A file of the `scheduled` positions' cash flows."
    )
    columns: ColumnMap = Field(
        default={},
        description="`[columns]`: our name = the file's header or its place from 1; a list, for "
        'their product; or "" to pass one over.',
    )
    defaults: dict[str, Any] = Field(
        default={}, description="`[defaults]`: values for columns that the file lacks."
    )
    input: InputSettings = Field(default_factory=InputSettings)
    market: MarketSettings = Field(default_factory=MarketSettings)
    rates: RateSettings = Field(default_factory=RateSettings)
    simulation: SimulationSettings = Field(default_factory=SimulationSettings)
    prepayment: PrepaymentSettings = Field(default_factory=PrepaymentSettings)
    risk: RiskSettings = Field(default_factory=RiskSettings)
    fuzzy: FuzzySettings = Field(default_factory=FuzzySettings)
    plan: PlanSettings = Field(default_factory=PlanSettings)
    accounts: AccountSettings = Field(default_factory=AccountSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)

    _moves: dict[str, dict[str, float]] = PrivateAttr(default={})

    @property
    def history_shocks(self) -> dict[str, dict[str, float]]:
        """The moves of `risk.history`, laid out as `shocks` are."""
        return self._moves

    def with_history(self, moves: dict[str, dict[str, float]]) -> "Settings":
        copy = self.model_copy()
        copy._moves = moves
        return copy

    def each_shock(self, names: Iterable[str]) -> tuple[str, ...]:
        """With every historical move in place of "history"."""
        is_history = HISTORY not in self.shocks and self._moves
        return tuple(
            each
            for name in names
            for each in (self._moves if is_history and name == HISTORY else [name])
        )

    @property
    def keeps_accounts(self) -> bool:
        return "accounts" in self.model_fields_set

    @property
    def reported_shocks(self) -> tuple[str, ...]:
        """The scenario's list, or the default one."""
        return (
            (*LADDER, *BASEL_SHOCKS, *self.shocks)
            if self.risk.shocks is None
            else self.each_shock(self.risk.shocks)
        )

    @property
    def needed_shocks(self) -> tuple[str, ...]:
        """The outlier test needs the Basel six, whatever is reported."""
        return (*self.reported_shocks, *(BASEL_SHOCKS if self.risk.tier1 else ()))

    @field_validator("as_of", mode="before")
    @classmethod
    def _not_a_number(cls, value: Any) -> Any:
        # Pydantic would take a number for seconds since 1970.
        if isinstance(value, int | float) or (isinstance(value, str) and value.isdigit()):
            raise ValueError("this must be a date such as 2022-12-30")
        return value
