"""How sure a plan is: the same book with its behaviour a quarter off, and on other random numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from almplan.appraising.stand_ins import stand_ins
from almplan.appraising.valuing import with_valuation
from almplan.domain.arrays import Bools, Floats, Ints
from almplan.domain.assumption import Assumption
from almplan.domain.book import Book
from almplan.domain.errors import collected_notices
from almplan.domain.scenario import Scenario
from almplan.measuring.measures import ValuedBook
from almplan.valuation.engine.whole_book import on_the_same_terms, value_under
from almplan.valuation.instruments import families
from almplan.valuation.per_unit import Valuation

_MULTIPLES = {"higher": 1.25, "lower": 0.75}
# A family of more rows than the first is tried on a sample of about the second.
_MOST_ROWS, _SAMPLE = 1000, 150


@dataclass(frozen=True, eq=False)
class Doubts:
    """Only the rows that a change bears on are valued again, and key rates only if they are wanted."""

    scenario: Scenario
    valued: ValuedBook
    with_key_rates: bool

    def other_behaviours(self) -> Iterator[tuple[str, ValuedBook]]:
        """By what differs, one at a time. Each row keeps its trade price."""
        view = on_the_same_terms(self.scenario.view, self.valued.valuation)
        for name, each, rows in _variations(view):
            if rows.any():
                yield name, self._revalued(each, rows)

    def other_draws(self) -> ValuedBook | None:
        """With the next seed; None if nothing is simulated."""
        settings, valued = self.scenario.settings, self.valued
        if not valued.valuation.uses_rate_model:
            return None
        simulation = settings.simulation.model_copy(update={"seed": settings.simulation.seed + 1})
        other_settings = settings.model_copy(update={"simulation": simulation})
        other = self._revalued(
            replace(self.scenario.view, settings=other_settings), self._simulated
        )
        return replace(
            other,
            valuation=replace(other.valuation, alternatives=valued.valuation.alternatives),
            forecasts={**valued.forecasts, "": other.forecasts[""]},
        )

    @property
    def is_sampled(self) -> bool:
        return bool(self._sampled.any())

    @cached_property
    def _simulated(self) -> Bools:
        rows = np.zeros(len(self.scenario.book), dtype=bool)
        for pricer, family in families(self.scenario.book):
            rows[family] = pricer.needs_curve
        return rows

    @cached_property
    def _like(self) -> Ints:
        """For each row, the row whose changes it takes."""
        book = self.scenario.book
        like = np.arange(len(book))
        for pricer, family in () if self.scenario.settings.simulation.exact else families(book):
            can_change = pricer.needs_curve or not book.empty("prepayment")[family[0]]
            if can_change and len(family) > _MOST_ROWS:
                traits = np.vstack([book.sign[family], _traits(self.valued.valuation)[:, family]])
                like[family] = family[stand_ins(traits, _weights(book.take(family)), _SAMPLE)]
        return like

    @cached_property
    def _sampled(self) -> Bools:
        """The rows that stand in for others."""
        rows = np.arange(len(self._like))
        return np.isin(rows, self._like[self._like != rows])

    @cached_property
    def _with_sample_alone(self) -> Valuation:
        """A sample is valued with no approximation, so its changes are taken from figures like that."""
        valuation = self.valued.valuation
        return self._with_rows(valuation, self.scenario.view, self._sampled)

    def _with_rows(self, valuation: Valuation, view: Assumption, rows: Bools) -> Valuation:
        if not self.with_key_rates:
            risk = view.settings.risk.model_copy(update={"key_rates": ()})
            view = replace(view, settings=view.settings.model_copy(update={"risk": risk}))
        with collected_notices(shown=False):
            return valuation.with_rows(rows, value_under(view, list(valuation.value_change), rows))

    def _revalued(self, view: Assumption, rows: Bools) -> ValuedBook:
        own = self.valued.valuation
        before = self._with_sample_alone if self.is_sampled else own
        valuation = self._with_rows(before, view, rows & (self._like == np.arange(len(rows))))
        if self.is_sampled:
            valuation = own.changed_like(self._like, before, valuation)
        changed = replace(self.scenario, book=view.book, settings=view.settings, assumptions={})
        return replace(with_valuation(changed, valuation), book=self.valued.book)


def _traits(valuation: Valuation) -> Floats:
    """[figure, row]: what tells how a row behaves."""
    figures = valuation.value, valuation.duration_exposure, valuation.convexity_exposure
    changes = *valuation.value_change.values(), *valuation.income_change.values()
    return np.array([*figures, valuation.income, *changes])


def _weights(rows: Book) -> Floats:
    """Half by balance, and half on what may be bought."""
    sizes = rows["balance"], rows["max_increase"] > 0
    return sum(each / each.sum() for each in sizes if each.any()) + np.full(len(rows), 1e-12)


def _variations(view: Assumption) -> Iterator[tuple[str, Assumption, Bools]]:
    book, settings = view.book, view.settings
    is_deposit = book["type"] == "nonmaturity"
    for label, names, most in (
        ("deposit decay", ["decay"], 1.0),
        ("deposit betas", ["beta", "beta_down"], np.inf),
    ):
        for way, multiple in _MULTIPLES.items():
            columns = {
                name: np.where(is_deposit, np.minimum(multiple * book[name], most), book[name])
                for name in names
            }
            yield (
                f"{label} a quarter {way}",
                replace(view, book=book.with_columns(**columns)),
                is_deposit,
            )
    for way, multiple in _MULTIPLES.items():
        prepayment = settings.prepayment.model_copy(
            update={"speed": multiple * settings.prepayment.speed}
        )
        other = replace(view, settings=settings.model_copy(update={"prepayment": prepayment}))
        yield f"prepayment a quarter {way}", other, ~book.empty("prepayment")
