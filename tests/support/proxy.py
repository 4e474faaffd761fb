"""An HTTP proxy that spoils requests. It needs nothing but Python, so that a pod can run it too."""

import http.client
import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from enum import Enum, auto
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from random import Random


class Verdict(Enum):
    PASS = auto()
    THROTTLE = auto()
    DROP_REQUEST = auto()
    DROP_ANSWER = auto()
    CUT_ANSWER = auto()
    FORBID = auto()


# It is given each request's method and path.
Judge = Callable[[str, str], Verdict]
PASSING_FAULTS = [Verdict.THROTTLE, Verdict.DROP_REQUEST, Verdict.DROP_ANSWER, Verdict.CUT_ANSWER]


class Flaky:
    """Spoils each kind of S3 request once in each way, and then one in twenty."""

    def __init__(self) -> None:
        self.struck: Counter[Verdict] = Counter()
        self._done: set[object] = set()
        self._random, self._lock = Random(1), threading.Lock()

    def __call__(self, method: str, path: str) -> Verdict:
        kind = method, *(word in path for word in ("uploads", "uploadId", "list-type", "continuation-token"))
        with self._lock:
            by_chance = self._random.choice(PASSING_FAULTS) if self._random.random() < 0.05 else Verdict.PASS
            verdict = next((each for each in PASSING_FAULTS if (kind, each) not in self._done), by_chance)
            self._done.add((kind, verdict))
            self.struck[verdict] += 1
            return verdict


def listen(address: tuple[str, int], upstream: str, judge: Judge) -> ThreadingHTTPServer:
    class Relay(BaseHTTPRequestHandler):
        def relay(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            verdict = judge(self.command, self.path)
            if verdict in (Verdict.THROTTLE, Verdict.FORBID):
                self.send_error(503 if verdict == Verdict.THROTTLE else 403)
            elif verdict != Verdict.DROP_REQUEST:
                with closing(http.client.HTTPConnection(upstream)) as connection:
                    connection.request(self.command, self.path, body, dict(self.headers))
                    answer = connection.getresponse()
                    content = answer.read()
                if verdict != Verdict.DROP_ANSWER:
                    self.answer(answer, content, is_cut=verdict == Verdict.CUT_ANSWER)

        def answer(self, answer: http.client.HTTPResponse, content: bytes, is_cut: bool) -> None:
            self.send_response_only(answer.status)
            for name, value in answer.getheaders():
                if name.lower() not in ("content-length", "transfer-encoding", "connection"):
                    self.send_header(name, value)
            length = answer.getheader("Content-Length", "0") if self.command == "HEAD" else str(len(content))
            self.send_header("Content-Length", length)
            with suppress(ConnectionError):
                self.end_headers()
                self.wfile.write(content[: len(content) // 2] if is_cut else content)

        def log_message(self, *_: object) -> None:
            pass

        do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = relay

    return ThreadingHTTPServer(address, Relay)


if __name__ == "__main__":
    flaky = Flaky()

    def aloud(method: str, path: str) -> Verdict:
        verdict = flaky(method, path)
        print(verdict.name, flush=True)
        return verdict

    listen(("", int(sys.argv[1])), sys.argv[2], aloud).serve_forever()
