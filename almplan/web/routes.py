"""What the page may ask for."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from almplan.api.what_if import WhatIf
from almplan.domain.errors import AlmplanError, collected_notices
from almplan.runtime.native import as_native_call
from almplan.web import view
from almplan.web.desk import Desk
from almplan.web.jobs import in_words
from almplan.web.positions import Search

_FILES = {"page.css": "text/css", "page.js": "text/javascript"}
# By its name in the address: the file's own name, and its content.
_DOWNLOADS: dict[str, tuple[str, Callable[[WhatIf], bytes]]] = {
    "report": ("report.html", lambda shown: shown.report("html")),
    "workbook": ("report.xlsx", lambda shown: shown.report("xlsx")),
    "ticket": ("ticket.csv", lambda shown: shown.ticket()),
    "scenario": ("what-if.toml", lambda shown: shown.as_scenario().encode()),
}
# The desk's methods, and the parts of an action that each takes.
_ACTIONS = {
    **dict.fromkeys(["cure", "solve", "undo", "reset", "cancel"], ()),
    **dict.fromkeys(["pin", "forbid", "point", "load", "remove"], ("name",)),
    **dict.fromkeys(["model", "keep"], ("value",)),
    **dict.fromkeys(["trade", "set"], ("name", "value")),
}


class _Action(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    action: Literal[tuple(_ACTIONS)]  # type: ignore[valid-type]
    name: str = Field(default="", max_length=2000)
    value: str = Field(default="", max_length=200)


def application(desk: Desk) -> Starlette:
    def page(request: Request) -> Response:
        return HTMLResponse(view.page(desk))

    def file(request: Request) -> Response:
        name = request.url.path.lstrip("/")
        return Response((view.FOLDER / name).read_bytes(), media_type=_FILES[name])

    def state(request: Request) -> Response:
        return JSONResponse(view.regions(desk))

    def progress(request: Request) -> Response:
        return JSONResponse(view.job_region(desk))

    def frontier(request: Request) -> Response:
        return JSONResponse(view.frontier_region(desk))

    def positions(request: Request) -> Response:
        asked = {key: value for key, value in request.query_params.items() if key != "token"}
        return JSONResponse(view.positions_region(desk, Search.model_validate(asked)))

    def download(request: Request) -> Response:
        if request.path_params["what"] not in _DOWNLOADS:
            return PlainTextResponse("There is no such download.", 404)
        name, content = _DOWNLOADS[request.path_params["what"]]
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(
            content(desk.current), headers=headers, media_type="application/octet-stream"
        )

    def act(request: Request) -> Response:
        asked = _Action.model_validate_json(request.state.body)
        with desk.lock:
            getattr(desk, asked.action)(*(getattr(asked, part) for part in _ACTIONS[asked.action]))
        return state(request)

    answers = {"/": page, "/state": state, "/progress": progress, "/frontier": frontier}
    answers |= {"/positions": positions, "/download/{what}": download}
    answers |= {f"/{name}": file for name in _FILES}
    routes = [Route(path, _answering(each)) for path, each in answers.items()]
    return Starlette(routes=[*routes, Route("/act", _answering(act), methods=["POST"])])


def _answering(answer: Callable[[Request], Response]) -> Callable[[Request], Any]:
    """On a thread, so that the server goes on listening. Any fault is a message, and the server lives."""

    def safely(request: Request) -> Response:
        try:
            with collected_notices(shown=False):
                return answer(request)
        except ValidationError as error:
            return JSONResponse({"message": f"{error.errors()[0]['msg']}."}, 400)
        except Exception as error:
            return JSONResponse(
                {"message": in_words(error)}, 422 if isinstance(error, AlmplanError) else 500
            )

    async def endpoint(request: Request) -> Response:
        request.state.body = await request.body()
        return await run_in_threadpool(as_native_call, lambda: safely(request))

    return endpoint
