"""The frames between a worker and its engine: a letter, a length of four bytes and the content."""

import os
import struct
import sys
from collections.abc import Iterator

import pyarrow as pa

_HEAD = struct.Struct(">cI")


class EngineGone(BaseException):
    """Not an `Exception`, so that the user's code does not take it for a fault of its own."""


class Channel:
    def __init__(self) -> None:
        """Takes over standard input and output. What the user prints goes to standard error."""
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr

    def read(self) -> tuple[bytes, bytes]:
        head = self._in.read(_HEAD.size)
        if len(head) < _HEAD.size:
            raise EngineGone
        letter, length = _HEAD.unpack(head)
        return letter, self._in.read(length)

    def write(self, letter: bytes, content: bytes = b"") -> None:
        try:
            self._out.write(_HEAD.pack(letter, len(content)))
            self._out.write(content)
            self._out.flush()
        except BrokenPipeError:
            raise EngineGone from None

    def read_batch(self) -> pa.RecordBatch:
        """None after the last."""
        letter, content = self.read()
        return pa.ipc.open_stream(content).read_next_batch() if letter == b"B" else None

    def batches(self) -> Iterator[pa.RecordBatch]:
        while True:
            self.write(b"N")
            if (batch := self.read_batch()) is None:
                return
            yield batch

    def send(self, batch: pa.RecordBatch) -> None:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, batch.schema) as writer:
            writer.write_batch(batch)
        self.write(b"B", sink.getvalue())
