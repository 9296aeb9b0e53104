"""A large book's other assumptions, tried on a sample."""

import numpy as np
import pandas as pd
from banks import TREASURY_2022_12_30, curve_settings, position, tape

import almplan
from almplan.appraising import doubts
from almplan.appraising.stand_ins import stand_ins


def test_a_large_row_stands_for_itself_and_like_rows_for_each_other():
    figures = np.array([np.arange(1000) % 10, np.full(1000, 0.3)], float)
    figures[0, 7], weights = 7.1, np.where(np.arange(1000) == 7, 500.0, 1.0)
    chosen = stand_ins(figures, weights, 20)
    assert (chosen[7], len(set(chosen))) == (7, 11)
    np.testing.assert_array_equal(figures[:, chosen], figures)


def test_a_sample_gives_each_assumptions_effect_to_within_a_tenth(tmp_path, monkeypatch, caplog):
    loans = tape("mortgage", 1200)
    loans.loc[7, "balance"] = 100_000  # a pool among the loans
    deposits, kinds = tape("nonmaturity", 1100), np.random.default_rng(0).integers(0, 9, 1100)
    deposits["beta"] *= kinds == 0  # a few money market accounts among the checking ones
    rows = pd.concat([pd.DataFrame([position("C", "cash")]), loans, deposits])
    few = {"simulation.paths": 32, "risk.shocks": ["+200"], "risk.key_rates": []}
    scenario = almplan.load(rows, curve_settings(tmp_path, TREASURY_2022_12_30) | few)

    def effects():
        plan = almplan.plan(scenario, "max-income", check_assumptions=True)
        return plan.assumptions["worst_loss"] + plan.after["eve_change"]["+200"], plan.to_text(400)

    sampled, text = effects()
    assert "tried on a sample" in text
    assert "tried on a sample" in caplog.text
    monkeypatch.setattr(doubts, "_MOST_ROWS", 10**6)
    expected, text = effects()
    assert "tried on a sample" not in text
    assert len(expected) == 6
    assert (sampled != expected).all()
    np.testing.assert_allclose(sampled, expected, rtol=0.1)
