"""The six shocks of the Basel standard on interest-rate risk in the banking book."""

from collections.abc import Callable

import numpy as np

from almplan.domain.arrays import Floats
from almplan.domain.schema.settings import BASEL_SHOCKS
from almplan.rates.curves.curve import Parallel

# Parallel, short and long sizes in basis points: those of 2016 (BCBS d368), then of 2026 (d578).
SIZES = {
    "ARS": {2016: (400, 500, 300), 2026: (400, 500, 300)},
    "AUD": {2016: (300, 450, 200), 2026: (350, 425, 300)},
    "BRL": {2016: (400, 500, 300), 2026: (400, 500, 300)},
    "CAD": {2016: (200, 300, 150), 2026: (200, 275, 175)},
    "CHF": {2016: (100, 150, 100), 2026: (175, 250, 200)},
    "CNY": {2016: (250, 300, 150), 2026: (225, 300, 150)},
    "EUR": {2016: (200, 250, 100), 2026: (225, 350, 200)},
    "GBP": {2016: (250, 300, 150), 2026: (275, 425, 250)},
    "HKD": {2016: (200, 250, 100), 2026: (225, 375, 200)},
    "IDR": {2016: (400, 500, 350), 2026: (400, 500, 300)},
    "INR": {2016: (400, 500, 300), 2026: (325, 475, 225)},
    "JPY": {2016: (100, 100, 100), 2026: (100, 100, 100)},
    "KRW": {2016: (300, 400, 200), 2026: (225, 350, 225)},
    "MXN": {2016: (400, 500, 300), 2026: (400, 500, 200)},
    "RUB": {2016: (400, 500, 300), 2026: (400, 500, 300)},
    "SAR": {2016: (200, 300, 150), 2026: (275, 375, 250)},
    "SEK": {2016: (200, 300, 150), 2026: (275, 425, 200)},
    "SGD": {2016: (150, 200, 100), 2026: (175, 250, 225)},
    "TRY": {2016: (400, 500, 300), 2026: (400, 500, 300)},
    "USD": {2016: (200, 300, 150), 2026: (200, 300, 225)},
    "ZAR": {2016: (400, 500, 300), 2026: (325, 500, 300)},
}
# Basel has none for these. The EU has one set: Delegated Regulation (EU) 2024/856, Annex, Part A.
_EU_SIZES = {
    "BGN": (250, 350, 150),
    "CZK": (200, 250, 100),
    "DKK": (200, 250, 150),
    "HUF": (300, 450, 200),
    "PLN": (250, 350, 150),
    "RON": (350, 500, 250),
}
SIZES |= {currency: {2016: sizes, 2026: sizes} for currency, sizes in _EU_SIZES.items()}

# How much of the parallel, short and long shapes each shock has.
MIXES = dict(
    zip(
        BASEL_SHOCKS,
        [(1, 0, 0), (-1, 0, 0), (0, -0.65, 0.9), (0, 0.8, -0.6), (0, 1, 0), (0, -1, 0)],
        strict=True,
    )
)


def basel_shift(name: str, sizes_bp: tuple[int, int, int]) -> Callable[[Floats], Floats]:
    """The short shape is e^(−t/4), and the long shape is 1 − e^(−t/4)."""
    level, short, long = np.multiply(MIXES[name], sizes_bp) / 10_000
    if short == long == 0:
        return Parallel(float(level))
    return lambda t: level + long + (short - long) * np.exp(-t / 4)
