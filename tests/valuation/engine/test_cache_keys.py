"""Every setting and every column either changes the cache's key, or is read by no figure."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import BaseModel

import almplan
from almplan.accounts.projection import Forecaster, Holdings, project
from almplan.domain.schema.accounts import PathSettings
from almplan.domain.schema.columns import COLUMNS
from almplan.domain.schema.settings import HistorySettings, IndexSettings
from almplan.runtime.cache.digests import digest
from almplan.valuation.engine.blocks import Valuer
from almplan.valuation.engine.cache_keys import LEFT_OUT, key_of
from almplan.valuation.engine.whole_book import value_under

QUICK = {"simulation.paths": 32, "risk.key_rates": ["10y"]}


class Unread:
    def __bool__(self, *_):
        raise AssertionError("a figure reads a setting that is not in the key")

    __eq__ = __getattr__ = __bool__


@pytest.fixture(scope="module")
def view():
    return almplan.load("regional-bank", QUICK).view


def key(view):
    return key_of(view.book, Valuer.of(view))


def each_key(section, path=()):
    for name, value in section:
        yield (*path, name)
        if isinstance(value, BaseModel):
            yield from each_key(value, (*path, name))


def with_setting(section, path, value):
    name, *rest = path
    inner = with_setting(getattr(section, name), rest, value) if rest else value
    return section.model_copy(update={name: inner})


def figures(view, forecast_settings):
    valuation = value_under(view, ["+200"])
    rows = np.repeat(np.arange(len(view.book)), 3)
    holdings = Holdings(rows, np.arange(len(rows)) % 3, np.ones(len(rows)), rows, rows)
    forecaster = Forecaster(Valuer.of(view), ["-200"], {}, 12)
    # Growth reaches the key as a column, and costs are added afterwards.
    free = view.book.with_columns(cost=np.zeros(len(view.book)))
    lines = project(
        replace(view, book=free, settings=forecast_settings), forecaster, holdings, len(free)
    )
    return {**vars(valuation), "lines": lines}


def test_what_is_not_in_the_key_changes_no_figure(view):
    settings, book = view.settings, view.book
    of_settings, of_view = digest(settings, LEFT_OUT), key(view)
    unkeyed = [
        path
        for path in each_key(settings)
        if digest(with_setting(settings, path, "other"), LEFT_OUT) == of_settings
    ]
    assert {("plan", "reserve_ratio"), ("plan", "model"), ("risk", "shocks")} <= set(unkeyed)
    for path in reversed(unkeyed):  # a table after its keys
        settings = with_setting(settings, path, Unread())

    assert set(COLUMNS) <= set(book.columns)
    others = {name: another(values) for name, values in book.columns.items()}
    is_named = np.isin(book["id"], [*book["replace_with"], *book["moves_to"]])
    others["id"] = np.where(is_named, book["id"], book["id"] + "'")
    unread = {
        name: values
        for name, values in others.items()
        if key(replace(view, book=book.with_columns(**{name: values}))) == of_view
    }
    assert {"max_decrease", "cost", "lot", "id"} <= set(unread)
    bare = with_setting(view.settings, ("forecast", "growth"), {})
    changed = replace(view, settings=settings, book=book.with_columns(**unread))
    np.testing.assert_equal(figures(changed, bare), figures(view, bare))


def another(values):
    """With every cell changed."""
    if values.dtype.kind == "f":
        return np.nan_to_num(values, posinf=0) + 1
    if values.dtype.kind == "M":
        return np.full(len(values), np.datetime64("1999-01-01"))
    return ~values if values.dtype == bool else np.full(len(values), "other", dtype=object)


def test_all_else_that_a_view_holds_is_in_the_key(view):
    settings, quotes = view.settings, view.quotes
    changes = [
        (("risk", "history"), HistorySettings(file="a")),
        (("paths",), {"up": PathSettings(shock="+100")}),
        (("paths",), {"up": PathSettings(shock="+100", base="flat")}),  # the default, but given
        (("paths",), {"up": PathSettings(shock="+100", ramp=1)}),
        (("indexes",), {"sofr": IndexSettings(tenor=1)}),
        (("rates", "a_models_own"), 1),
    ]
    views = [
        view,
        replace(view, rate_move=0.01),
        replace(view, volatility_multiple=1.1),
        replace(view, quotes=replace(quotes, rates=(*quotes.rates[:-1], 0.0))),
        replace(view, quotes=replace(quotes, kind="swap")),
        replace(view, book=replace(view.book, as_of=None)),
        *(replace(view, settings=settings.with_history({"h": {"1y": bp}})) for bp in (1.0, 2.0)),
        *(replace(view, settings=with_setting(settings, *each)) for each in changes),
    ]
    assert len(set(map(key, views))) == len(views)
