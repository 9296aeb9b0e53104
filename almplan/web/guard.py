"""Who may ask: only this machine's browser, on our own page, with the token."""

import secrets
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 16_384  # in a request's body

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """`host` is the address and port that we listen on. Another name for it may be a rebound one."""

    app: ASGIApp
    host: str
    token: str

    @property
    def _cookie(self) -> str:
        """A browser shares cookies among ports, so two servers need two names."""
        return f"almplan-{self.host.rpartition(':')[2]}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        refused = self._refusal(request)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if not refused and self._is_token(request.query_params.get("token")):
                    cookie = f"{self._cookie}={self.token}; HttpOnly; SameSite=Strict; Path=/"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        await (PlainTextResponse(*refused) if refused else self.app)(scope, receive, with_headers)

    def _refusal(self, request: HTTPConnection) -> tuple[str, int] | None:
        headers, origin = request.headers, f"http://{self.host}"
        if headers.getlist("host") != [self.host.removesuffix(":80")]:
            return "Use the address that almplan printed.", 403
        is_ours = headers.get("origin", origin) in (origin, origin.removesuffix(":80"))
        if not is_ours or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return "This page cannot be used from another site. Paste its address yourself.", 403
        tokens = request.query_params.get("token"), request.cookies.get(self._cookie)
        if not any(map(self._is_token, tokens)):
            return "Open the whole address that almplan printed, with its token.", 403
        # The server holds a body to its stated length, so only one in chunks could run on.
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MOST_BYTES:
            return f"A request must state its length, which is at most {MOST_BYTES:,} bytes.", 413
        is_json = headers.get("content-type", "").partition(";")[0] == "application/json"
        if request.scope["method"] == "POST" and not is_json:  # as a form on any site could send
            return "Send JSON.", 415
        return None

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self.token.encode())
