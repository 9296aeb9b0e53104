"""`almplan serve` in a process of its own, and plain requests to it."""

import http.client
import json
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

from processes import ending, start


@dataclass
class Served:
    process: subprocess.Popen
    address: str

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return urlsplit(self.address).query.removeprefix("token=")

    def ask(self, path, body=None, headers=None, with_token=True, method=None):
        """The status, the text and the headers of the answer."""
        own = {"Cookie": f"almplan-{self.port}={self.token}"} if with_token else {}
        own |= {} if body is None else {"Content-Type": "application/json"}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request(
            method or ("GET" if body is None else "POST"), path, body, own | (headers or {})
        )
        answer = connection.getresponse()
        found = answer.status, answer.read().decode(errors="replace"), answer.headers
        connection.close()
        return found

    def act(self, action, name="", value=""):
        return self.ask("/act", {"action": action, "name": name, "value": value})


@contextmanager
def serving(*arguments, **popen_options):
    command = ["serve", *arguments, "--port", "0", "--no-browser"]
    with ending(start(command, stdout=subprocess.PIPE, text=True, **popen_options)) as process:
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:"), address
        yield Served(process, address)
