"""Threads, local workers and a real Dask cluster give the results of one process."""

import os
import signal

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from banks import tape
from distributed import LocalCluster

import almplan

GRID = {
    "positions.D.max_increase": "50:800:12",
    "plan.horizon": [0.25, 0.5],
    "positions.L.balance": [700, 701],
}
SMALL_BANK = ("regional-bank", {"simulation.paths": 64})


def assert_same_rows(rows, expected):
    pd.testing.assert_frame_equal(
        rows.drop(columns="trades"), expected.drop(columns="trades"), rtol=1e-9, atol=1e-7
    )


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # The scheduler's health page takes a free port, not the dashboard's usual one.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
    ) as started:
        yield started


def test_the_number_of_threads_changes_nothing(monkeypatch):
    tables = []
    for threads in ("1", "3"):
        monkeypatch.setenv("ALMPLAN_THREADS", threads)
        tables.append(almplan.risk(almplan.load(*SMALL_BANK)).positions)
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_the_number_of_workers_changes_nothing():
    def hook(model):
        model.keep = pyo.Constraint(expr=model.balance["S"] >= 100)

    tables = []
    for workers in (1, 2):
        with almplan.parallel(workers=workers):
            tables.append(almplan.sweep("wang-zhang-table4", GRID, hook=hook))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert_same_rows(tables[0], almplan.sweep("wang-zhang-table4", GRID, hook=hook))


def test_a_cluster_values_a_book_exactly_as_one_process_does(cluster):
    scenario = almplan.load(*SMALL_BANK)
    with almplan.parallel(scheduler=cluster.scheduler_address):
        table = almplan.risk(scenario).positions
    pd.testing.assert_frame_equal(table, almplan.risk(scenario).positions, check_exact=True)


def test_a_large_book_is_valued_and_forecast_alike_on_threads_and_a_cluster(cluster, monkeypatch):
    types = ("bullet", "mortgage", "arm", "prepayable", "nonmaturity")
    settings = {"as_of": "2022-12-30", "market.flat_rate": 0.04, "simulation.paths": 32}
    few = {"risk.shocks": ["+100"], "risk.key_rates": ["2y", "10y"], "forecast.years": 1}
    rows = pd.concat([tape(type, 210) for type in types]).assign(group="all")
    scenario = almplan.load(rows, settings | few)

    def figures():
        return almplan.risk(scenario).to_dict(), almplan.forecast(scenario, "+100").to_dict()

    with almplan.parallel(scheduler=cluster.scheduler_address):
        expected = figures()
    for threads in ("1", "3"):
        monkeypatch.setenv("ALMPLAN_THREADS", threads)
        assert figures() == expected


def test_a_workers_notices_and_bad_points_come_home(cluster, run):
    points = ("--vary", "positions.S.price=60,100,900", "--set", "market.flat_rate=0.05", "--json")
    there = run("sweep", "wang-zhang-table4", *points, "--scheduler", cluster.scheduler_address)
    assert [row["status"] for row in there.json["rows"]][1:] == ["optimal", "invalid"]
    assert "id S: the price implies an OAS" in there.err


def test_no_row_is_lost_or_doubled_when_a_worker_is_killed(cluster, tmp_path):
    started, dead, output = tmp_path / "started", tmp_path / "dead", tmp_path / "rows.csv"

    def hook(model):
        """The worker that takes the tenth batch dies in the middle of it."""
        with started.open("a") as file:
            file.write("x")
        if started.stat().st_size >= 10 and not dead.exists():
            dead.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    with almplan.parallel(scheduler=cluster.scheduler_address):
        rows = almplan.sweep("wang-zhang-table4", GRID, hook=hook, out=output)
    assert dead.exists()
    assert_same_rows(rows, almplan.sweep("wang-zhang-table4", GRID))
    np.testing.assert_allclose(pd.read_csv(output)["profit"], rows["profit"])
