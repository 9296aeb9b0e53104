"""How soon the what-if page's server answers, on the thrift."""

import json
import statistics
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator

from timing import Ratio


def answers() -> Iterator[Ratio]:
    command = [sys.executable, "-m", "almplan", "serve", "thrift", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            assert server.stdout is not None
            address = server.stdout.readline().strip().replace("/?", "/act?")
            edits = [_seconds(address, "trade", "RES-MID", -1000 * at) for at in range(1, 22)]
            solves = [
                _seconds(address, "set", "limits.equity.min", -0.5 - at / 500)
                for at in range(1, 22)
            ]
        finally:
            server.terminate()
    for work, times, most in (
        ("An edited trade", edits, 0.2),
        ("A changed limit, solved", solves, 1),
    ):
        detail = f"{1000 * statistics.median(times):.0f} ms, and at worst {1000 * max(times):.0f}"
        yield Ratio(
            f"{work} on the page, over {most} s", statistics.median(times) / most, 1, detail, True
        )


def _seconds(address: str, action: str, name: str, value: float) -> float:
    """Until every region that it changes has arrived."""
    body = json.dumps({"action": action, "name": name, "value": str(value)}).encode()
    request = urllib.request.Request(address, body, {"Content-Type": "application/json"})
    direct, started = (
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
        time.perf_counter(),
    )
    with direct.open(request) as answer:
        json.load(answer)
    return time.perf_counter() - started
