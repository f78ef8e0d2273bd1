"""The bytes of a file on a server. A request that fails is tried again, unless the file is gone."""

import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from queue import Queue
from typing import Any

import uproot

from ..basics.errors import BadFileError, InputError, PassingFaultError, detail_of
from ..basics.progress import tell
from ..basics.urls import public_name

# The seconds between the attempts at one request. A server's Retry-After replaces them, up to a total.
RETRY_WAITS = (0.5, 1.0, 2.0, 4.0, 8.0)
_LONGEST_PATIENCE = 900.0
# The user is told of a wait of so many seconds.
_NOTED_WAIT = 5.0
# HTTP's statuses for a file that is gone, and for bytes beyond its end. XRootD has the code 3011 for the first.
_GONE, _BEYOND_THE_END, _GONE_IN_XROOTD = (404, 410), 416, "[3011]"
# Below 500, only these statuses may be different next time.
_WORTH_REPEATING = (408, 425, 429)


class Remote(uproot.source.fsspec.FSSpecSource):  # type: ignore[misc]
    """uproot's reader of URLs, with each request repeated until it succeeds or our patience ends."""

    def __init__(self, url: str, **options: object) -> None:
        super().__init__(url, **options)
        self._url = public_name(url)

    def chunk(self, start: int, stop: int) -> Any:
        return self._patiently(start, stop, None)

    def chunks(self, ranges: list[tuple[int, int]], notifications: "Queue[Any]", **options: object) -> list[Any]:
        """Ask for all the ranges together, and then for each that failed by itself."""
        chunks, failure_is_new = [], True
        for chunk in super().chunks(ranges, Queue(), **options):
            try:
                received = len(chunk.future.result())
            except Exception as error:
                # The others failed at the same time, and by now the wait is over.
                chunk = self._patiently(chunk.start, chunk.stop, (error.__cause__ or error) if failure_is_new else None)
                failure_is_new = False
            else:
                if received != chunk.stop - chunk.start:  # Only a request for it alone shows why.
                    chunk = self._patiently(chunk.start, chunk.stop, None)
            notifications.put(chunk)
            chunks.append(chunk)
        return chunks

    def _patiently(self, start: int, stop: int, failure: BaseException | None) -> Any:
        """The chunk of some bytes, for which one request may have ended in a ``failure`` already."""
        waits, waited = list(RETRY_WAITS), 0.0
        while True:
            if failure is not None:
                self._check_worth_repeating(failure)
                wait = _retry_after(failure) or (waits.pop(0) if waits else None)
                if wait is None or waited + wait > _LONGEST_PATIENCE:
                    raise PassingFaultError(f"{self._url} cannot be read just now ({detail_of(failure)}).")
                if wait > _NOTED_WAIT:
                    tell(f"{self._url} cannot be read just now. The next attempt is in {wait:.0f} s.")
                time.sleep(wait)
                waited += wait
            try:
                chunk = super().chunk(start, stop)
                _check_not_a_page(chunk.future.result(), stop - start)
            except (ImportError, MemoryError):
                raise
            except Exception as error:  # Each protocol has errors of its own.
                failure = error
            else:
                self._check_range(chunk.future.result(), stop - start)
                return chunk

    def _check_worth_repeating(self, failure: BaseException) -> None:
        status = getattr(failure, "status", None)
        if isinstance(failure, FileNotFoundError) or status in _GONE or _GONE_IN_XROOTD in str(failure):
            raise BadFileError(f"{self._url} cannot be read: its server has no such file.")
        if status == _BEYOND_THE_END:
            raise BadFileError(f"{self._url} is empty or truncated.")
        if isinstance(status, int) and 400 <= status < 500 and status not in _WORTH_REPEATING:
            raise PassingFaultError(f"The server refuses to give {self._url} (status {status}). Has a token expired?")

    def _check_range(self, data: bytes, wanted: int) -> None:
        if len(data) > wanted and data[:4] == b"root":
            raise InputError(
                f"The server of {self._url} does not support Range requests, which reading a ROOT file needs. "
                "Download it."
            )


def _check_not_a_page(data: bytes, wanted: int) -> None:
    """Fail if a server has answered with a page, such as one that says it is busy, and not with the bytes asked for."""
    if len(data) != wanted and bytes(data[:100]).lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise OSError("its server sends a web page in its place")


def _retry_after(failure: BaseException) -> float | None:
    """The seconds that a server asks us to wait, which it may give as a number or as a date."""
    asked = (getattr(failure, "headers", None) or {}).get("Retry-After", "").strip()
    try:
        seconds = (
            float(asked) if asked.isdecimal() else (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
        )
    except (TypeError, ValueError):
        return None
    return seconds if seconds > 0 else None
