"""Reports a program's uncaught exception: a traceback for its author, one line for the status."""

import os
import sys
import traceback
from types import TracebackType


def report(error: BaseException) -> None:
    record(_last_line(error))
    hide_frames(error, seen=set())
    sys.excepthook(type(error), error, error.__traceback__)


def record(cause: str) -> None:
    """Writes the first line of `cause` where the driver will look for it."""
    path = os.environ.get("FIRESTEEL_ERROR_FILE")
    if not path:
        return
    try:
        with open(path, "w", encoding="utf-8", errors="backslashreplace") as file:
            print(cause.strip().partition("\n")[0], file=file)
    except OSError as error:
        print(f"Cannot write the cause of the failure to {path}: {error.strerror}", file=sys.stderr)


def _last_line(error: BaseException) -> str:
    """`Class: message`, without the source that precedes a SyntaxError or the notes that follow."""
    text = next(part for part in traceback.format_exception_only(error) if not part.startswith(" "))
    name, separator, message = text.partition(": ")
    return name + separator + message.lstrip()


def hide_frames(error: BaseException, seen: set[int]) -> None:
    """Removes our frames from every linked traceback, and PySpark's from those of its own errors."""
    seen.add(id(error))
    hidden = {"firesteel", "pyspark"} if _package(type(error).__module__) == "pyspark" else {"firesteel"}
    kept = []
    entry = error.__traceback__
    while entry is not None:
        # The spec, since the launcher's own name is `__main__`.
        spec = entry.tb_frame.f_globals.get("__spec__")
        if _package(getattr(spec, "name", "")) not in hidden:
            kept.append(entry)
        entry = entry.tb_next

    shown = None
    for entry in reversed(kept):
        shown = TracebackType(shown, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    error.__traceback__ = shown

    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for linked in (error.__cause__, error.__context__, *members):
        if linked is not None and id(linked) not in seen:
            hide_frames(linked, seen)


def _package(module: str) -> str:
    return module.partition(".")[0]
