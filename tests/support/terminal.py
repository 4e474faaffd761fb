"""A pseudo-terminal, for what only works on one: the prompt, and Ctrl-C."""

import os
import pty
import select
import subprocess
import sys
import termios
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from tests.support.commands import FIRESTEEL, Argument, started

LOGIN = """
import fcntl, os, sys, termios
fcntl.ioctl(0, termios.TIOCSCTTY)
os.execv(sys.argv[1], sys.argv[1:])
"""


@dataclass
class Terminal:
    process: subprocess.Popen[str]
    keyboard: int
    screen: str = ""

    def type(self, keys: str) -> None:
        os.write(self.keyboard, keys.encode())

    def expect(self, text: str) -> str:
        """Gives what came before it."""
        while text not in self.screen:
            assert select.select([self.keyboard], [], [], 120)[0], f"no {text!r} in {self.screen!r}"
            self.screen += os.read(self.keyboard, 4096).decode(errors="replace")
        before, _, self.screen = self.screen.partition(text)
        return before

    def enter(self, keys: str) -> None:
        self.expect("firesteel> ")
        self.type(keys)


@contextmanager
def on_a_terminal(*arguments: Argument, env: Mapping[str, str] | None = None) -> Iterator[Terminal]:
    """Runs firesteel in the foreground of a terminal of its own."""
    keyboard, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 200))
    command = (sys.executable, "-c", LOGIN, FIRESTEEL, *arguments)
    try:
        with started(
            *command, env={"TERM": "xterm", **(env or {})}, stdin=device, stdout=device, stderr=device
        ) as process:
            yield Terminal(process, keyboard)
    finally:
        os.close(keyboard)
        os.close(device)
