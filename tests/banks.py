"""Short ways to write small banks in tests."""

import numpy as np
import pandas as pd

import almplan

# US Treasury par yields in percent, by tenor in years.
TREASURY_2022_12_30 = {
    1 / 12: 4.12, 2 / 12: 4.41, 0.25: 4.42, 4 / 12: 4.69, 0.5: 4.76, 1: 4.73, 2: 4.41,
    3: 4.22, 5: 3.99, 7: 3.96, 10: 3.88, 20: 4.14, 30: 3.97,
}  # fmt: skip
TREASURY_2021_12_31 = {
    1 / 12: 0.06, 2 / 12: 0.05, 0.25: 0.06, 0.5: 0.19, 1: 0.39, 2: 0.73, 3: 0.97, 5: 1.26,
    7: 1.44, 10: 1.52, 20: 1.94, 30: 1.90,
}  # fmt: skip
# The European Central Bank's AAA zero rates.
ECB_2020_03_09 = {0.25: -0.79, 1: -0.888, 2: -0.966, 5: -0.996, 10: -0.815, 20: -0.491, 30: -0.331}
SLOPED_ZEROS = {0.5: 2.0, 1: 2.3, 2: 2.8, 3: 3.2, 5: 3.7, 7: 4.0, 10: 4.3, 20: 4.7, 30: 4.8}

NO_SHOCKS = {"risk.shocks": [], "risk.key_rates": []}


def position(id, type, side="asset", balance=100, **terms):
    return {"id": id, "side": side, "type": type, "balance": balance, **terms}


def bank(positions, settings=None, **tables):
    """A scenario with no shocks or key rates, unless the dotted settings ask for them."""
    return almplan.load({"positions": positions, **tables}, NO_SHOCKS | (settings or {}))


def valued(type, settings=None, **terms):
    """The risk figures of a single position."""
    return almplan.risk(bank([position("X", type, **terms)], settings)).positions.loc["X"]


def curve_settings(folder, percents, kind="par", date="2022-12-30"):
    """Write a one-row curve file, and return the settings that use it."""
    path = folder / f"{kind}-{date}.csv"
    headers = ",".join(f"{12 * years:.10g} Mo" for years in percents)
    path.write_text(f"Date,{headers}\n{date},{','.join(map(str, percents.values()))}\n")
    return {"as_of": date, "market.curve": str(path), "market.curve_type": kind}


def random_positions(seed, unit=1.0):
    """Cash and a few `given` rows, whose every coefficient is in plain sight."""
    rng = np.random.default_rng(seed)
    rows = [position("cash", "cash", balance=unit * rng.uniform(40, 120), rate=0.01, group="cash")]
    for number in range(rng.integers(4, 10)):
        is_asset = number % 2 == 0
        balance = unit * rng.uniform(20, 300) * (number < 2 or rng.random() < 0.8)
        rows.append(
            position(
                f"P{number}",
                "given",
                "asset" if is_asset else "liability",
                balance,
                group="loans" if is_asset else "funding",
                price=rng.uniform(90, 110),
                rate=rng.uniform(0.02, 0.07) if is_asset else rng.uniform(0, 0.045),
                duration=rng.uniform(0, 8),
                convexity=rng.uniform(-200, 80),
                max_increase=unit * rng.uniform(1, 150),
                max_decrease=balance * rng.uniform(0, 1),
                cost=rng.uniform(0, 0.002),
                book_price=rng.uniform(95, 105),
                risk_weight=rng.uniform(0, 1) * is_asset,
                reservable=bool(not is_asset and rng.random() < 0.6),
            )
        )
    return rows


HOSTILE = [
    "=1+1",
    "<script>alert(1)</script>",
    "@SUM(A1)",
    "[bold]$\\frac{$",
    "\x1b[31mred",
    "http://localhost/",
]


def hostile_bank():
    """Every name that a user can choose is one that some program would act on."""
    terms = {"rate": 0.05, "duration": 0.01, "max_increase": 5}
    rows = [position(name, "given", group=name, description=name, **terms) for name in HOSTILE]
    limits = {name: {"measure": "balance", "of": name, "max": 104} for name in HOSTILE}
    shocks = {name: {"5y": 100} for name in HOSTILE}
    tables = {"positions": [position("C", "cash"), *rows], "limits": limits, "shocks": shocks}
    return almplan.load({"name": HOSTILE[1], "units": HOSTILE[0], **tables})


def given(id, side="asset", balance=0, rate=0.05, duration=0, **terms):
    """A position whose every figure is in plain sight, at par."""
    return position(id, "given", side, balance, rate=rate, duration=duration, **terms)


def long_search(seconds):
    """Five targets that whole lots can hardly meet, so the search runs to its time limit."""
    rng = np.random.default_rng(0)
    weights = pd.DataFrame(rng.uniform(size=(12, 5)), columns=list("abcde"))
    rows = [position("C", "cash", balance=12_000, rate=0.01, **dict.fromkeys(weights, 0))]
    for at, own in enumerate(weights.to_dict("records")):
        rows.append(given(f"B{at}", rate=0.01, max_increase=1000, lot=1, **own))
    goals = {
        name: {"measure": "weighted", "column": name, "target": target}
        for name, target in (rng.uniform(300, 700, 12) @ weights).items()
    }
    rows.append(given("DEBT", "liability", 11_000, rate=0, **dict.fromkeys(weights, 0)))
    return bank(rows, {"plan.time_limit": seconds}, goals=goals)


def tape(type, count, seed=1):
    """Rows of one type, of which no two are alike, as of 2022-12-30."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return rng.uniform(low, high, count)

    def dates(years):
        return (np.datetime64("2022-12-30") + np.rint(365 * years).astype(int)).astype(str)

    rate, years = between(0.025, 0.075), between(0.2, 1)
    terms = {
        "bullet": lambda: {"maturity": dates(10 * years)},
        "mortgage": lambda: {"maturity": dates(29 * years), "age": rng.integers(0, 90, count)},
        "arm": lambda: {
            "maturity": dates(between(20, 30)),
            "first_reset": dates(between(0.1, 8)),
            "age": rng.integers(0, 90, count),
            "margin": between(0.02, 0.03),
            "cap": rate + 0.05,
            "periodic_cap": 0.02,
        },
        "prepayable": lambda: {
            "maturity": dates(12 * years),
            "amortizes": True,
            "penalty": rng.choice(["0%", "1%", "3m"], count),
        },
        "callable": lambda: {"maturity": dates(15 * years), "first_call": dates(years)},
        "time_deposit": lambda: {"maturity": dates(6 * years), "penalty": "3m", "rate": rate / 2},
        "nonmaturity": lambda: {"rate": rate / 4, "decay": years / 3, "beta": between(0.1, 0.8)},
    }[type]()
    side = "liability" if type in ("time_deposit", "nonmaturity") else "asset"
    ids = [f"{type}-{number}" for number in range(count)]
    own = {"id": ids, "side": side, "type": type, "balance": between(50, 500), "rate": rate}
    return pd.DataFrame(own | terms | ({"oas": 0.01} if side == "asset" else {}))
