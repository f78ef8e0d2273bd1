"""Reading a TCanvas, which uproot cannot do by itself. Importing this module teaches it the two classes it lacks."""

from typing import Any

import uproot

from ..basics.errors import detail_of


class UnreadableCanvas:
    """What stands in the place of a canvas that could not be read, so that the objects beside it still can."""

    classname = "TCanvas"

    def __init__(self, error: Exception) -> None:
        self.reason = (
            f"The canvas cannot be read with uproot {uproot.__version__} ({detail_of(error)}). "
            "In ROOT, write the object to the file by itself."
        )

    def member(self, name: str, *, none_if_missing: bool = False) -> None:
        """It has no name, and holds nothing."""


class Model_TQObject(uproot.model.Model):  # type: ignore[misc]
    """A base class of every pad, which writes nothing at all."""

    def read_numbytes_version(self, *_: object) -> None:
        pass

    def read_members(self, *_: object) -> None:
        pass


class Model_TCanvas(uproot.model.Model):  # type: ignore[misc]
    """A canvas starts with its pad, which holds what was drawn. The rest describes the window, and is skipped."""

    @classmethod
    def read(cls, chunk: Any, cursor: Any, context: object, file: Any, *parents: object, **options: object) -> object:
        """The canvas's pad. The arguments are uproot's, and pass on to its reader of pads."""
        start = cursor.index
        # The header has the number of bytes that follow it, beside a mark in its highest bits, and then a version.
        size = 4 + (int.from_bytes(bytes(cursor.bytes(chunk, 6, context)[:4]), "big") & 0x3FFFFFFF)
        try:
            pad = file.class_named("TPad").read(chunk, cursor, context, file, *parents, **options)
        except MemoryError:
            raise
        except Exception as error:  # Changed internals can raise anything.
            pad = UnreadableCanvas(error)
        cursor.move_to(start + size)
        return pad


uproot.classes.setdefault("TQObject", Model_TQObject)
uproot.classes.setdefault("TCanvas", Model_TCanvas)
