"""Many positions' dates, for reading on many curves."""

from collections.abc import Callable

import pandas as pd

from almplan.domain.arrays import Floats, Ints


class SharedTimes:
    """Times [position, payment]. Positions share few dates, so a curve is read once at each."""

    def __init__(self, times: Floats) -> None:
        places, self._distinct = pd.factorize(times.ravel(), use_na_sentinel=False)
        self.times, self._places = times, places.reshape(times.shape)

    def of(self, function: Callable[[Floats], Floats], rows: Ints | slice = slice(None)) -> Floats:
        return function(self._distinct).take(self._places[rows], mode="wrap")
