"""However a run is stopped, it leaves its finished rows and no process."""

import contextlib
import os
import signal
import socket
import subprocess
import threading
from pathlib import Path

import pandas as pd
import pytest
from processes import descendants, ending, has_ended, start, start_python, wait_until

import almplan

CAUGHT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
SWEEP = [
    *("sweep", "wang-zhang-table4"),
    *("--vary", "positions.L.balance=700:710:50", "--vary", "positions.S.balance=250:260:40"),
]
IN_A_SCRIPT = """
import sys, almplan
grid = {"positions.L.balance": "700:710:50", "positions.S.balance": "250:260:40"}
with almplan.parallel(workers=2):
    almplan.sweep("wang-zhang-table4", grid, out=sys.argv[1])
"""
SCHEDULER = """
import asyncio, signal
from distributed import Scheduler, Worker

async def serve():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(port=0, **local) as head, Worker(head.address, nthreads=1, **local):
        close = lambda: asyncio.ensure_future(head.close())
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, close)
        print(head.address, flush=True)
        await asyncio.Event().wait()

asyncio.run(serve())
"""
IMPATIENT = """
from almplan.cli.main import main
from almplan.runtime import cluster
cluster._SILENT_SECONDS, cluster._CONNECT_SECONDS = {}
main()
"""
SEARCHING = """
import sys, threading, time
sys.path.insert(0, sys.argv.pop(1))
import almplan, banks
from almplan.cli.main import main
from almplan.runtime.native import any_call_is_running

def say_when_searching():
    while not any_call_is_running():
        time.sleep(0.01)
    print("searching", flush=True)

endless = banks.long_search(1e6)
almplan.load = lambda *_: endless
threading.Thread(target=say_when_searching, daemon=True).start()
main()
"""
DEAF = """
import highspy, threading
run = highspy.Highs.run
def never_listen(highs):
    return run(highs) if threading.current_thread() is threading.main_thread() else threading.Event().wait()
highspy.Highs.run = never_listen
"""
FORKING = """
import multiprocessing, sys
sys.path.insert(0, sys.argv[1])
import almplan, banks

def with_lots():
    return almplan.plan(banks.long_search(2), "max-income").status

almplan.plan("wang-zhang-table4")
with_lots()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(with_lots))
"""
GIVING_UP = """
import time, almplan
from almplan.runtime.executors import run_all
with almplan.parallel(workers=3):
    for _ in run_all(time.sleep, [0] + [600] * 99):
        break
"""
TESTS = Path(__file__).parents[1]


def wait_for_rows(process, output):
    wait_until(
        lambda: (
            process.poll() is not None or (output.exists() and output.read_text().count("\n") > 1)
        )
    )
    return output.read_text().splitlines()[:2]


def messages(process):
    errors = process.communicate(timeout=120)[1]
    return [line for line in errors.splitlines() if " s left" not in line]


@pytest.mark.parametrize(
    ("send", "number", "status", "message"),
    [
        (os.killpg, signal.SIGINT, 130, "Stopped: interrupted."),  # as a terminal does
        (os.kill, signal.SIGTERM, 143, "Stopped: terminated."),
        (os.killpg, signal.SIGTERM, 143, "Stopped: terminated."),  # as a service manager does
    ],
)
def test_a_signal_stops_the_workers_and_keeps_the_rows(tmp_path, send, number, status, message):
    output = tmp_path / "rows.csv"
    with ending(start([*SWEEP, "--out", output, "--workers", 2], **CAUGHT)) as process:
        first, started = wait_for_rows(process, output), descendants(process)
        send(process.pid, number)
        assert (messages(process), process.returncode) == ([message], status)
        wait_until(lambda: all(map(has_ended, started)))
    assert len(started) >= 2
    assert output.read_text().splitlines()[:2] == first
    assert 0 < len(pd.read_csv(output)) < 2000


def test_workers_stop_in_silence_while_tasks_are_still_queued():
    with ending(start_python(GIVING_UP, **CAUGHT)) as process:
        assert (messages(process), process.returncode) == ([], 0)


def test_workers_end_with_a_script_that_is_killed(tmp_path):
    output = tmp_path / "rows.csv"
    with ending(start_python(IN_A_SCRIPT, [output], **CAUGHT)) as process:
        first, started = wait_for_rows(process, output), descendants(process)
        process.kill()
        wait_until(lambda: all(map(has_ended, started)))
    assert len(started) >= 2
    assert output.read_text().splitlines()[:2] == first


@pytest.mark.parametrize(
    ("solver", "number", "status", "message"),
    [
        ("", signal.SIGINT, 130, "Stopped: interrupted."),
        (DEAF, signal.SIGINT, 130, "Stopped: interrupted."),
        ("", signal.SIGTERM, 143, "Stopped: terminated."),
    ],
    ids=["Ctrl-C", "Ctrl-C, unheard by HiGHS", "SIGTERM"],
)
def test_a_signal_stops_a_search_for_whole_lots(solver, number, status, message):
    command = [TESTS, "plan", "thrift", "--model", "max-income"]
    with ending(
        start_python(solver + SEARCHING, command, **CAUGHT | {"stdout": subprocess.PIPE})
    ) as process:
        assert process.stdout.readline() == "searching\n"
        process.send_signal(number)
        assert (messages(process), process.returncode) == ([message], status)


def test_a_child_that_is_forked_after_a_plan_can_search_too():
    with ending(start_python(FORKING, [TESTS], stdout=subprocess.PIPE, text=True)) as process:
        assert process.communicate(timeout=120)[0] == "feasible\n"


def test_a_callers_signal_handlers_are_left_alone(run):
    def handlers():
        return [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]

    before = handlers()
    with almplan.parallel(workers=1):
        assert handlers() == before
    assert run("check", "wang-zhang-table4").status == 0
    assert handlers() == before


@pytest.mark.parametrize("port_does", ["refuse", "stay silent", "hang up", "speak another tongue"])
def test_a_scheduler_that_is_not_there_gets_one_message(port_does):
    def answer():
        with contextlib.suppress(OSError):
            while True:
                with ours.accept()[0] as caller:
                    caller.sendall(b"" if port_does == "hang up" else b"SSH-2.0-Other\r\n")

    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if port_does != "refuse":
            ours.listen()
        if port_does in ("hang up", "speak another tongue"):
            threading.Thread(target=answer, daemon=True).start()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        command = ["risk", "thrift", "--scheduler", address]
        with ending(start_python(IMPATIENT.format((1, 0.5)), command, **CAUGHT)) as process:
            (message,) = messages(process)
    assert process.returncode == 2
    assert f"'{address}': no Dask scheduler answers" in message


@pytest.mark.parametrize("address", ["", "head", "tcp://:1", "head:port", "head:99999", "[::1"])
def test_what_is_no_address_is_refused_without_a_call(run, monkeypatch, address):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: pytest.fail("it tried to connect"))
    outcome = run("risk", "thrift", "--scheduler", address)
    assert (outcome.status, "this is not an address" in outcome.err) == (2, True)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_a_scheduler_that_dies_closes_or_freezes_gets_one_message(tmp_path, number):
    output, quiet = tmp_path / "rows.csv", {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    with ending(start_python(SCHEDULER, stdout=subprocess.PIPE, text=True, **quiet)) as head:
        address = head.stdout.readline().strip()
        command = [*SWEEP, "--out", output, "--scheduler", address]
        with ending(start_python(IMPATIENT.format((10, 5)), command, **CAUGHT)) as process:
            wait_for_rows(process, output)
            head.send_signal(number)
            said = messages(process)
    assert (len(said), process.returncode) == (1, 1), said
    assert said[0].startswith(f"Error: The Dask scheduler at {address} was lost.")
    assert 0 < len(pd.read_csv(output)) < 2000
