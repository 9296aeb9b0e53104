"""The inputs that the page may change. Each takes a number, so no request can name a file or code."""

import math
import re
from dataclasses import dataclass

import numpy as np

from almplan.domain.errors import refusal
from almplan.domain.scenario import Scenario
from almplan.domain.schema.policy import Model
from almplan.rates.models.catalogue import rate_model
from almplan.reports.formats.layout import Units
from almplan.reports.pages.sections.shared import position_name

_MOST_DEPOSITS = 12
_NUMBER = re.compile(
    r"[+-]?(\d{1,3}(,\d{3})+|\d*)(\.\d*)?(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE
)


@dataclass(frozen=True)
class Field:
    """By the key that `--set` takes. Money is shown in the page's units, as `value`/`scale`."""

    key: str
    label: str
    value: float | None
    scale: float | None = None  # of money
    may_be_empty: bool = False
    revalues: bool = False

    @property
    def text(self) -> str:
        return "" if self.value is None else f"{self.value / (self.scale or 1):z,.10g}"

    def read(self, text: str) -> float | None:
        return None if self.may_be_empty and not text.strip() else read_number(text, self.scale)


def read_number(text: str, scale: float | None) -> float:
    """With a `scale` it is money, and else it may be a percentage."""
    digits = text.strip().replace("−", "-")
    is_percent = scale is None and digits.endswith("%")
    digits = digits.removesuffix("%").strip() if is_percent else digits
    # 0,125 is a decimal comma, and no group of thousands.
    is_number = _NUMBER.fullmatch(digits) and not re.match(r"[+-]?0\d*,", digits)
    try:
        number = float(digits.replace(",", "")) * (scale or 1) if is_number else math.nan
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise refusal(
            "this is not a number", f"Write it as {'-1,250.5' if scale else '0.15 or 15%'}."
        )
    return float(f"{number / 100:.15g}") if is_percent else number


def limit_fields(scenario: Scenario, units: Units) -> list[Field]:
    fields = [
        Field(f"limits.{name}.{side}", f"{name}: {side}", getattr(limit, side), scale, True)
        for name, limit in scenario.limits.items()
        for side, scale in dict.fromkeys(
            ("min", "max"), None if limit.per else units.divisor
        ).items()
    ]
    return [
        *fields,
        Field("plan.reserve_ratio", "cash reserve: min", scenario.settings.plan.reserve_ratio),
    ]


def goal_fields(model: Model, units: Units) -> list[Field]:
    fields = []
    for name, goal in model.goals.items():
        scale, key = None if goal.per else units.divisor, f"goals.{name}"
        fields += [
            Field(f"{key}.target", f"{name}: target", goal.target, scale, True),
            Field(f"{key}.weight", f"{name}: weight", goal.weight),
            Field(f"{key}.priority", f"{name}: priority", goal.priority),
        ] * ("." not in name)
    return fields


def assumption_fields(scenario: Scenario) -> list[Field]:
    """Those that bear on this book. Of many deposits, the largest."""
    book, settings, found = scenario.book, scenario.settings, []
    if not book.empty("prepayment").all():
        found.append(
            ("prepayment.speed", "Prepayment speed, times the model's", settings.prepayment.speed)
        )
    if settings.market.has_curve:
        model = rate_model(settings.rates)
        for key in model.volatility_keys:
            label = "Volatility of rates" + f": {key}" * (key != "volatility")
            found += [(f"rates.{key}", label, getattr(model, key))] * (
                getattr(model, key) is not None
            )
    deposits = np.flatnonzero(book["type"] == "nonmaturity")
    for row in np.sort(deposits[np.argsort(-book["balance"][deposits])[:_MOST_DEPOSITS]]).tolist():
        found += [
            (
                f"positions.{book['id'][row]}.{name}",
                f"{position_name(book, row)}: {name}",
                book[name][row],
            )
            for name in ("beta", "decay")
        ]
    return [Field(key, label, float(value), revalues=True) for key, label, value in found]
