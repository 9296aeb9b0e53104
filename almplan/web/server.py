"""Listens on this machine alone, until Ctrl-C or SIGTERM."""

import os
import secrets
import socket
import threading
import webbrowser

import uvicorn

from almplan.domain.errors import refusal
from almplan.domain.scenario import Scenario
from almplan.runtime.streams import say
from almplan.web.desk import Desk
from almplan.web.guard import Guard
from almplan.web.routes import application
from almplan.web.view import regions

_LOOPBACK = "127.0.0.1"


def serve_page(scenario: Scenario, port: int, opens_browser: bool) -> None:
    with _listener(port) as listener:  # first, since valuing may take a while
        desk = Desk(scenario)
        regions(desk)  # so that any fault is told here, and the first page is quick
        host, token = f"{_LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(32)
        config = uvicorn.Config(
            Guard(application(desk), host, token),
            http="h11",  # which limits the size of headers
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="critical",
            access_log=False,  # it would hold the token
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        listener.listen()
        print(address := f"http://{host}/?token={token}", flush=True)
        say("The page is ready at that address. Ctrl-C stops it.")
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            uvicorn.Server(config).run([listener])
        finally:
            desk.cancel()


def _listener(port: int) -> socket.socket:
    listener = socket.socket()
    if os.name == "posix":  # elsewhere, this would let another program share the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    # Or each answer's body would wait 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    try:
        listener.bind((_LOOPBACK, port))
    except OSError as error:
        listener.close()
        cause = f"this port cannot be used ({error.strerror})"
        raise refusal(cause, "Give another, or --port 0 for a free one.", value=str(port)) from None
    return listener
