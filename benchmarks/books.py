"""Seeded books of any size, in which no two rows are alike. The first release can read them too."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

AS_OF = "2022-12-30"
CURVE = Path(__file__).parents[1] / "scenarios" / "thrift" / "treasury.csv"
# With the default shocks, key rates and paths.
SETTINGS = {"as_of": AS_OF, "market.curve": str(CURVE)}

Columns = dict[str, Any]
Random = np.random.Generator


def _dates(years: np.ndarray) -> np.ndarray:
    days = np.maximum(np.rint(365.25 * years), 1).astype("timedelta64[D]")
    return (np.datetime64(AS_OF) + days).astype(str)


def _time_deposits(rng: Random, count: int) -> Columns:
    term = rng.choice([0.5, 1, 1.5, 2, 3, 5], count, p=[0.15, 0.3, 0.15, 0.15, 0.1, 0.15])
    return {
        "side": "liability",
        "balance": rng.uniform(10, 250, count),
        "rate": rng.uniform(0.002, 0.048, count),
        "maturity": _dates(term * rng.uniform(0.02, 1, count)),
        "frequency": rng.choice([12, 4], count),
        "penalty": np.where(term > 1, "6m", "3m"),
    }


def _mortgages(rng: Random, count: int) -> Columns:
    term = rng.choice([180, 360], count, p=[0.2, 0.8])
    age, wac = rng.integers(0, 150, count), rng.uniform(0.025, 0.08, count)
    return {
        "balance": rng.uniform(50, 700, count),
        "rate": wac - 0.0025,
        "wac": wac,
        "age": age,
        "maturity": _dates((term - age - rng.uniform(0, 0.9, count)) / 12),
        "price": 100 + 400 * (wac - 0.065) + rng.uniform(-1, 1, count),
    }


def _amortizing(rng: Random, count: int) -> Columns:
    term = rng.choice([3, 5, 7, 10, 20], count, p=[0.15, 0.4, 0.25, 0.15, 0.05])
    return {
        "balance": rng.uniform(5, 120, count),
        "rate": rng.uniform(0.03, 0.1, count),
        "maturity": _dates(term * rng.uniform(0.1, 1, count)),
        "oas": rng.uniform(0.01, 0.028, count),
    }


def _floaters(rng: Random, count: int) -> Columns:
    margin = rng.uniform(0.01, 0.035, count)
    return {
        "balance": rng.uniform(50, 900, count),
        "rate": margin + rng.uniform(0.038, 0.045, count),
        "margin": margin,
        "maturity": _dates(rng.uniform(0.3, 7, count)),
        "frequency": rng.choice([12, 4], count),
        "floor": np.where(rng.random(count) < 0.5, rng.uniform(0.025, 0.048, count), np.nan),
        "price": rng.uniform(99.5, 100.5, count),
    }


def _prepayable(rng: Random, count: int) -> Columns:
    return {
        "balance": rng.uniform(100, 1200, count),
        "rate": rng.uniform(0.035, 0.08, count),
        "maturity": _dates(rng.uniform(1, 15, count)),
        "amortizes": True,
        "penalty": rng.choice(["0%", "1%", "2%"], count),
        "oas": rng.uniform(0.01, 0.025, count),
    }


def _arms(rng: Random, count: int) -> Columns:
    age, fixed = rng.integers(0, 120, count), rng.choice([60, 84, 120], count)
    wac, days = rng.uniform(0.025, 0.065, count), rng.uniform(0, 0.9, count)
    until_reset = np.where(age < fixed, fixed - age, 12 - age % 12)
    return {
        "balance": rng.uniform(100, 900, count),
        "rate": wac - 0.0025,
        "wac": wac,
        "age": age,
        "maturity": _dates((360 - age - days) / 12),
        "first_reset": _dates((until_reset - days) / 12),
        "margin": rng.uniform(0.02, 0.03, count),
        "cap": wac + 0.05,
        "floor": 0.0225,
        "periodic_cap": 0.02,
        "first_cap": np.where(age < fixed, 0.05, 0.02),
        "oas": rng.uniform(0.005, 0.015, count),
    }


def _bullets(rng: Random, count: int) -> Columns:
    years, rate = rng.uniform(0.3, 12, count), rng.uniform(0.01, 0.055, count)
    return {
        "balance": rng.uniform(100, 900, count),
        "rate": rate,
        "maturity": _dates(years),
        "price": 100 * (1 + (rate - 0.047) * (1 - np.exp(-0.047 * years)) / 0.047),
    }


def _nonmaturity(rng: Random, count: int) -> Columns:
    return {
        "side": "liability",
        "balance": rng.uniform(2_000, 36_000, count),
        "rate": rng.uniform(0.0005, 0.025, count),
        "decay": rng.uniform(0.08, 0.35, count),
        "beta": rng.uniform(0.1, 0.8, count),
        "servicing": rng.uniform(0.003, 0.015, count),
    }


def _callables(rng: Random, count: int) -> Columns:
    years = rng.uniform(3, 15, count)
    return {
        "balance": rng.uniform(200, 2_000, count),
        "rate": rng.uniform(0.02, 0.06, count),
        "maturity": _dates(years),
        "first_call": _dates(years * rng.uniform(0.1, 0.5, count)),
        "oas": rng.uniform(0, 0.006, count),
    }


def _hedges(rng: Random, count: int) -> Columns:
    return {
        "balance": rng.uniform(500, 5_000, count),
        "rate": rng.uniform(0.03, 0.055, count),
        "maturity": _dates(rng.uniform(1, 10, count)),
        "frequency": 4,
    }


# By type: its share of the mixed book's rows, and its terms.
MIX: dict[str, tuple[float, Callable[[Random, int], Columns]]] = {
    "time_deposit": (0.3, _time_deposits),
    "mortgage": (0.2, _mortgages),
    "amortizing": (0.2, _amortizing),
    "floater": (0.1, _floaters),
    "prepayable": (0.08, _prepayable),
    "arm": (0.05, _arms),
    "bullet": (0.05, _bullets),
    "nonmaturity": (0.01, _nonmaturity),
    "callable": (0.005, _callables),
    "payer_swap": (0.003, _hedges),
    "cap": (0.002, _hedges),
}


def of_type(name: str, count: int) -> pd.DataFrame:
    """One asset in twenty may be sold."""
    rng = np.random.default_rng([1, list(MIX).index(name)])
    ids = [f"{name}-{number}" for number in range(count)]
    rows = pd.DataFrame({"id": ids, "side": "asset", "type": name, **MIX[name][1](rng, count)})
    rows = rows.round(6).round({"balance": 2})
    may_sell = (rows["side"] == "asset") & (rng.random(count) < 0.05)
    return rows.assign(max_decrease=rows["balance"] * may_sell)


def mixed(count: int) -> pd.DataFrame:
    """A whole bank, with cash and two advances that may grow."""
    rows = [of_type(name, round(share * count)) for name, (share, _) in MIX.items()]
    funding = {"side": "liability", "type": "bullet", "rate": 0.04, "max_increase": 20 * count}
    others = [
        {"id": "CASH", "side": "asset", "type": "cash", "balance": 12 * count, "rate": 0.04},
        {"id": "SHORT", "balance": 10 * count, "maturity": "1y", **funding},
        {"id": "LONG", "balance": 10 * count, "maturity": "7y", **funding},
    ]
    return pd.concat([pd.DataFrame(others), *rows], ignore_index=True)


def with_behaviour(rows: pd.DataFrame) -> pd.DataFrame:
    """`turnover-refi` for every mortgage, a `lag` for every deposit, and `attention` for every crowd."""
    rng, types = np.random.default_rng(2), rows["type"]
    return rows.assign(
        prepayment=np.where(types.isin(["mortgage", "arm"]), "turnover-refi", ""),
        lag=np.where(types == "nonmaturity", rng.choice(["3m", "6m", "9m", "1y"], len(rows)), ""),
        attention=np.where(
            types.isin(["time_deposit", "prepayable"]), rng.uniform(0.2, 0.7, len(rows)), np.nan
        ).round(4),
    )
