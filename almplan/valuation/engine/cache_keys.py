"""What a cached figure depends on: everything that its work is handed, but for what is listed here."""

from dataclasses import replace

from almplan.domain.assumption import CurveQuotes
from almplan.domain.book import Book
from almplan.domain.schema.accounts import AccountSettings, ForecastSettings
from almplan.domain.schema.columns import PLANNING_COLUMNS
from almplan.domain.schema.settings import MarketSettings, PlanSettings, RiskSettings, Settings
from almplan.runtime.cache.digests import LeftOut, code_digest, digest
from almplan.valuation.engine.blocks import Valuer

LEFT_OUT: LeftOut = {
    # Only messages name these, and they are worded afresh.
    Book: ("row_numbers", "origins", "origin_of", "remarks", "extras", "weights"),
    CurveQuotes: ("file",),
    # These are labels, or have done their work once the book, the quotes or a view is made.
    Settings: ("name", "units", "columns", "defaults", "input", "cash_flows", "fuzzy"),
    MarketSettings: ("curve",),
    ForecastSettings: ("years", "growth", "funding"),
    # These apply to the figures afterwards.
    PlanSettings: ("model", "reserve_ratio", "excess_cash", "convexity_offset", "time_limit"),
    AccountSettings: ("other_income", "other_expense", "dividends", "aoci_in_tier1"),
    # An entry knows which shocks it holds.
    RiskSettings: ("shocks",),
    Valuer: ("shock_names",),
}


def key_of(book: Book, valuer: Valuer, *more: object) -> str:
    """Ids matter only in the rows that others name."""
    named = replace(valuer, named=_terms(valuer.named, "id"))
    return digest([code_digest(), _terms(book), named, more], LEFT_OUT)


def _terms(book: Book, *also: str) -> Book:
    unread = set(PLANNING_COLUMNS) - {"side", *also}
    return replace(book, columns={name: book[name] for name in sorted(set(book.columns) - unread)})
