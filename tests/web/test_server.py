"""The server's guards, and how it starts and stops."""

import json
import signal
import socket
import subprocess

import psutil
import pytest
from serving import serving

PATHS = ["/", "/state", "/positions", "/frontier", "/page.js", "/download/ticket", "/nothing"]
PAPER = "wang-zhang-table4"


@pytest.fixture(scope="module")
def served():
    with serving(PAPER) as started:
        yield started


def test_it_listens_on_loopback_alone(served):
    sockets = psutil.Process(served.process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_every_request_needs_the_token_or_its_cookie(served):
    assert len(served.token) >= 40
    wrong = {"Cookie": f"almplan-{served.port}=é{served.token[1:]}"}
    for path in PATHS:
        assert served.ask(path, with_token=False)[0] == 403
        assert served.ask(f"{path}?token=", with_token=False)[0] == 403
        status, _, headers = served.ask(f"{path}?token={served.token[:-1]}", headers=wrong)
        assert (status, headers["Set-Cookie"]) == (403, None)
    assert served.ask("/act", {"action": "solve"}, with_token=False)[0] == 403

    status, text, headers = served.ask(f"/?token={served.token}", with_token=False)
    assert status == 200
    assert served.token not in text
    cookie, *flags = headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(flags)
    assert served.ask("/state", headers={"Cookie": cookie})[0] == 200
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "bank.example"},
        {"Host": "localhost:{port}"},
        {"Host": "127.0.0.1:{port}.bank.example"},
        {"Origin": "https://bank.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_host_or_site_is_refused_even_with_the_token(served, headers):
    headers = {name: value.format(port=served.port) for name, value in headers.items()}
    assert served.ask(f"/?token={served.token}", headers=headers)[0] == 403
    assert served.ask("/act", {"action": "solve"}, headers)[0] == 403


def test_sizes_and_forms_are_limited(served):
    assert served.ask("/act", {"action": "keep", "value": "x" * 17_000})[0] == 413
    assert served.ask("/act", iter([b"{}"]))[0] == 413  # in chunks, with no length
    assert served.ask("/act", {"action": "solve"}, {"Content-Type": "text/plain"})[0] == 415
    assert served.ask("/act")[0] == 405
    assert served.ask(f"/positions?words={'x' * 201}")[0] == 400


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[",
        "[]",
        "[" * 5000,
        {"action": "fields"},
        {"action": "_solve"},
        {"action": "solve", "more": 1},
    ],
)
def test_what_is_no_action_is_refused(served, body):
    assert served.ask("/act", body)[0] == 400


def test_no_request_can_name_a_file(served, tmp_path):
    model = tmp_path / "model.toml"
    model.write_text('[goals.profit]\nmeasure = "profit"\npenalize = "under"\n')
    before = served.ask("/state")[1]
    assert served.act("model", value=str(model))[0] == 422
    for key in ("positions", "market.curve", "plan.model", "cash_flows", "based_on", "scheduler"):
        status, text, _ = served.act("set", key, str(model))
        assert (status, "cannot be changed here" in text) == (422, True)
    for path in (
        "/download/../../pyproject.toml",
        "/download/..%2Fdesk.py",
        "/page.html.j2",
        "/../desk.py",
    ):
        assert served.ask(path)[0] == 404
    assert served.ask("/state")[1] == before


@pytest.mark.parametrize(
    ("action", "name", "value", "message"),
    [
        ("trade", "S", "ten", "This is not a number"),
        ("trade", "S", "nan", "This is not a number"),
        ("trade", "S", "1e999", "This is not a number"),
        ("trade", "S", "1,5", "This is not a number"),
        ("trade", "S", "-1e9", "sheds more than the balance"),
        ("trade", "nobody", "1", "No position has this id"),
        ("pin", "nobody", "", "No position that can trade"),
        ("set", "plan.reserve_ratio", "7", "write 5% as 0.05"),
        ("set", "plan.reserve_ratio", "", "This is not a number"),
        ("set", "goals.duration.weight", "-1", "greater than or equal to 0"),
        ("point", "99", "", "no such point"),
        ("load", "nothing", "", "No plan has this name"),
    ],
)
def test_a_bad_value_gets_a_message_and_changes_nothing(served, action, name, value, message):
    before = served.ask("/state")[1]
    status, text, _ = served.act(action, name, value)
    assert status == 422
    assert message in json.loads(text)["message"]
    assert served.ask("/state")[1] == before


@pytest.mark.parametrize(
    ("number", "status", "word"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "terminated")],
)
def test_a_signal_stops_it_with_one_line(number, status, word):
    with serving(PAPER, stderr=subprocess.PIPE) as served:
        with socket.create_connection(("127.0.0.1", served.port)):  # as a browser keeps one open
            assert served.ask("/")[0] == 200
            served.process.send_signal(number)
            out, errors = served.process.communicate(timeout=60)
        assert (served.process.returncode, out) == (status, "")
        assert errors.splitlines()[-1] == f"Stopped: {word}."
        assert "Traceback" not in errors


def test_a_port_in_use_is_refused(run, served):
    refused = run("serve", PAPER, "--port", served.port, "--no-browser")
    assert (refused.status, refused.out) == (2, "")
    assert "--port 0" in refused.err


def test_without_the_extra_it_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setattr("almplan.cli.main.find_spec", lambda name: name != "uvicorn")
    refused = run("serve", PAPER)
    assert refused.status == 1
    assert 'pip install ".[web]"' in refused.err
