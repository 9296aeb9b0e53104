"""A scenario that is `based_on` another."""

import pytest

import almplan


def test_changes_are_overrides_and_may_be_stacked(tmp_path):
    (tmp_path / "a.toml").write_text(
        'based_on = "wang-zhang-table4"\n[changes]\nplan.horizon = 0.5\n"positions.D.max_increase" = 80\n'
    )
    (tmp_path / "b.toml").write_text('based_on = "a.toml"\n[changes.plan]\nhorizon = 1.0\n')
    plan = almplan.plan(tmp_path / "b.toml")
    same = almplan.load("wang-zhang-table4", {"plan.horizon": 1.0, "positions.D.max_increase": 80})
    assert plan.trades.equals(almplan.plan(same).trades)
    assert {"a.toml", "b.toml"} < set(plan.to_dict()["provenance"]["files"])
    with pytest.raises(almplan.InputError):  # no input is overwritten
        almplan.export(tmp_path / "b.toml", tmp_path / "a.toml")


def test_none_removes_a_key(tmp_path):
    (tmp_path / "a.toml").write_text('based_on = "thrift"\n[changes]\n"limits.hedges" = "none"\n')
    assert set(almplan.load("thrift").limits) - set(almplan.load(tmp_path / "a.toml").limits) == {
        "hedges"
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('based_on = "a.toml"', "based on itself"),
        ('based_on = "gone.toml"', "gone.toml"),
        ("based_on = 3", "must name a scenario"),
        ('based_on = "thrift"\nchanges = 3', "must be a table"),
        ('based_on = "thrift"\n[plan]\nhorizon = 1', r"under \[changes\]"),
        ('format = 2\nbased_on = "thrift"', "newer format"),
    ],
)
def test_a_faulty_one_is_refused(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(almplan.InputError, match=message):
        almplan.load(tmp_path / "a.toml")
