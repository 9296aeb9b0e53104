"""A plan in sentences that a director can read: the decision, and then the bad news."""

from collections.abc import Iterator, Sequence

import numpy as np

from almplan.measuring.bank_terms import bank_figures, unhurdled_purchases, years_ahead
from almplan.measuring.breakdown import ticket
from almplan.measuring.linear import Trades
from almplan.measuring.measures import ValuedBook
from almplan.measuring.risk_views import outlier_test, shock_table
from almplan.measuring.standing import breaches, goal_standing, limit_standings, scalar_totals
from almplan.planning.solved import SolvedPlan
from almplan.reports.formats.layout import Figure, Units
from almplan.reports.pages.sections import shared
from almplan.reports.pages.sections.reasons import limit_sentence

_MOST_NAMED = 5


def decision(plan: SolvedPlan, trades: Trades, units: Units) -> list[str]:
    """What to trade, why, what it earns and what it costs."""
    valued = plan.program.valued
    orders = ticket(valued, trades)
    if orders.empty:
        why = ": none that is allowed improves on today's book" * (trades is plan.trades)
        return [f"Make no trades{why}. {limit_sentence(plan, trades)}".strip()]
    orders = orders.assign(amount=orders["increase"] + orders["decrease"])
    named = [
        f"{order['action'].lower()} {units.show(Figure(order['amount'], 'order'))} "
        f"of {order['description'] or order['id']}"
        for order in orders.sort_values("amount", ascending=False, kind="stable").to_dict("records")
    ]
    total, count = units.show(Figure(orders["amount"].sum(), "order")), len(orders)
    what = (
        f"Make {count:,} trade{'s' * (count != 1)}, of {total} in all: "
        f"{shared.listed(named, _MOST_NAMED)}."
    )
    return [what, " ".join(_why(plan, trades, units)), " ".join(_price(plan, trades, units))]


def _why(plan: SolvedPlan, trades: Trades, units: Units) -> Iterator[str]:
    valued = plan.program.valued
    before, after = (bank_figures(valued, each) for each in (Trades.none(valued.book), trades))
    if valued.all_shocks:
        today, then = (units.money(max(each["worst_loss"], 0)) for each in (before, after))
        yield f"They take the worst loss of equity in a shock from {today} to {then}."
    if np.isfinite([before["duration_of_equity"], after["duration_of_equity"]]).all():
        yield (
            f"The duration of equity goes from {before['duration_of_equity']:z.1f} "
            f"to {after['duration_of_equity']:z.1f} years."
        )
    yield limit_sentence(plan, trades)


def _price(plan: SolvedPlan, trades: Trades, units: Units) -> Iterator[str]:
    valued = plan.program.valued
    none = Trades.none(valued.book)
    before, after = scalar_totals(valued, none), scalar_totals(valued, trades)
    if valued.settings.market.has_curve:
        added, equity = after["value_added"], after["equity"] - before["equity"]
        yield (
            f"Over their whole life they {'add' if added >= 0 else 'COST'} "
            f"{units.money(abs(added))} of value, after "
            f"credit losses, hurdles and costs. Equity at market value {_moves(equity, units)}."
        )
    if any(each.profit_of is not None for goal in plan.program.goals for each in goal.measures):
        profits = " to ".join(units.money(figures["profit"]) for figures in (before, after))
        yield f"Profit over {shared.horizon_words(valued)} goes from {profits}."
    change = (
        (years_ahead(valued, trades) - years_ahead(valued, none))["net_income"]
        .groupby("path")
        .sum()
    )
    yield (
        f"Net income over three years {_moves(change['flat'], units)} if rates stay as they are, "
        f"{_moves(change['+200'], units)} if they rise 2 points, "
        f"and {_moves(change['-200'], units)} if they fall 2."
    )


def bad_news(
    plan: SolvedPlan, trades: Trades, units: Units, remarks: Sequence[str] = ()
) -> list[str]:
    valued = plan.program.valued
    breached = [*map(shared.limit_name, breaches(plan.program.limits, trades))]
    news = [
        *[f"BREACHED: {shared.listed(breached, shared.MOST_ROWS)}."] * bool(breached),
        *(f"NOT ALLOWED: {remark}" for remark in remarks),
        *_on_the_books(valued, trades, units),
        *_against_policy(plan, trades, units),
        *_worse_shocks(valued, trades, units),
    ]
    if names := unhurdled_purchases(valued, trades):
        news.append(
            f"The whole spread of {shared.listed(names)} counts as gain, "
            "since there is no `hurdle` or `expected_loss`."
        )
    return news or [
        "None: no loss is booked, no income is given up, and no shock leaves the bank worse off."
    ]


def _on_the_books(valued: ValuedBook, trades: Trades, units: Units) -> Iterator[str]:
    book, none = valued.book, Trades.none(valued.book)
    if (loss := valued.measure("realized_loss").after(trades)) > 0:
        yield f"A loss of {units.money(loss)} is booked at once, before tax."
    if len(held := book["id"][(trades.decrease > 0) & (book["accounting"] == "htm")]):
        yield (
            f"It sells {shared.listed(list(held))}, HELD TO MATURITY. "
            "That can force all such holdings to fair value."
        )
    before, after = bank_figures(valued, none), bank_figures(valued, trades)
    ratios = {"leverage_ratio": "of book assets", "capital_ratio": "of risk-weighted assets"}
    if (
        any(after[name] < before[name] * (1 - 1e-9) for name in ("tier1", *ratios))
        and before["tier1"] > 0
    ):
        shares = [
            f"from {before[name]:.2%} to {after[name]:.2%} {words}"
            for name, words in ratios.items()
            if np.isfinite(before[name] + after[name])
        ]
        yield (
            f"Tier 1 goes from {units.money(before['tier1'])} to {units.money(after['tier1'])}"
            + f": {shared.listed(shares)}" * bool(shares)
            + "."
        )
    change = (years_ahead(valued, trades) - years_ahead(valued, none))["net_income"].loc["flat"]
    if given_up := [
        f"{units.money(-amount)} in year {year}"
        for year, amount in change.items()
        if _shows(-amount, units)
    ]:
        yield f"If rates stay as they are, it gives up net income of {shared.listed(given_up)}."
    losses = years_ahead(valued, trades)["net_income"]
    if valued.settings.keeps_accounts and (losses < 0).any():
        when = [
            f"year {year} at {path} bp" if path != "flat" else f"year {year} on today's rates"
            for path, year in losses.index[losses < 0]
        ]
        yield f"Even so, the bank reports a LOSS in {shared.listed(when)}."


def _against_policy(plan: SolvedPlan, trades: Trades, units: Units) -> Iterator[str]:
    valued = plan.program.valued
    standings = limit_standings(plan.program.limits, trades)
    if used_up := [shared.limit_name(name) for name, each in standings.items() if each.binding]:
        yield f"No room is left under {shared.listed(used_up, shared.MOST_ROWS)}."
    for goal in plan.program.goals:
        standing = goal_standing(goal, trades)
        if _shows(missed := standing.missed(goal.penalize), units) and goal.weight:
            target = f", against a target of {units.money(standing.target)}"
            yield f"The goal {goal.name} is missed by {units.money(missed)}{target}."
    before, after = (outlier_test(valued, each) for each in (Trades.none(valued.book), trades))
    if before and after and (before["is_outlier"] or after["is_outlier"]):
        yield f"After trading, the {shared.outlier_sentence(after, units)}"


def _worse_shocks(valued: ValuedBook, trades: Trades, units: Units) -> Iterator[str]:
    before, after = (shock_table(valued, each) for each in (Trades.none(valued.book), trades))
    if scalar_totals(valued, trades)["equity"] > 0 and len(fatal := after.index[after["eve"] < 0]):
        shocks = shared.listed([str(each) for each in fatal], shared.MOST_ROWS)
        yield f"After trading, equity at market value falls BELOW 0 under {shocks}."
    for name, words in (("eve", "Equity"), ("nii", "A year's net interest income")):
        worse = (before[name] - after[name]).sort_values(ascending=False, kind="stable")
        if len(worse := worse[[_shows(amount, units) for amount in worse]]):
            shocks = shared.listed([str(each) for each in worse.index], shared.MOST_ROWS)
            yield (
                f"{words} ends lower than with no trades under {shocks}: "
                f"by up to {units.money(worse.iloc[0])}."
            )


def _shows(amount: float, units: Units) -> bool:
    return amount > 0 and units.money(amount) != units.money(0)


def _moves(change: float, units: Units) -> str:
    return (
        f"{'rises' if change > 0 else 'falls'} by {units.money(abs(change))}"
        if _shows(abs(change), units)
        else "stays the same"
    )
