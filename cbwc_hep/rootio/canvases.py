"""Reading a TCanvas, which uproot cannot do by itself. Importing this module teaches it the two classes it lacks."""

import uproot

from .files import RootObject


class Model_TQObject(uproot.model.Model):  # type: ignore[misc]
    """A base class of every pad, which writes nothing at all."""

    def read_numbytes_version(self, chunk: RootObject, cursor: RootObject, context: RootObject) -> None:
        pass

    def read_members(self, chunk: RootObject, cursor: RootObject, context: RootObject, file: RootObject) -> None:
        pass


class Model_TCanvas(uproot.model.Model):  # type: ignore[misc]
    """A canvas starts with its pad, which holds what was drawn. The rest describes the window, and is skipped."""

    def read_members(self, chunk: RootObject, cursor: RootObject, context: RootObject, file: RootObject) -> None:
        self._bases.append(file.class_named("TPad").read(chunk, cursor, context, file, self._file, self._parent))
        cursor.move_to(self._cursor.index + self._num_bytes)


uproot.classes.setdefault("TQObject", Model_TQObject)
uproot.classes.setdefault("TCanvas", Model_TCanvas)
