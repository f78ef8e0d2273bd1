"""The result of an analysis, a prediction, a comparison or a diagnosis."""

from typing import TYPE_CHECKING

from ..disk import PathLike
from ..errors import InputError
from ..formatting import html_of, text_of
from .contents import ResultContents
from .files import load, save
from .histograms import by_bin, by_class
from .views import view_of_result

if TYPE_CHECKING:
    from .histograms import DenseHistogram


class Result(ResultContents):
    """A flat list of ``rows``, with all that is needed to understand them.

    Attributes:
        classes: The centrality classes, most central first.
        bins: The per-bin values, by class name.
        notes: What a reader of the numbers should know.
        variations: The rows of each selection variation.
        prediction: From :func:`compare`, the model's result for the same classes and bins.
        diagnosis: From :func:`diagnose`, the fit and the verdicts.
        scan: The result for each value of a scan.
        glauber, pileup: The Glauber fit, and the pile-up that was corrected for.
    """

    prediction: "Result | None"
    scan: dict[float, "Result"]

    def to_hist(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> "DenseHistogram":
        """A quantity against the classes or, with ``centrality``, against the multiplicity in that class.

        What is undefined is NaN.
        """
        rows = self.select(quantity, species=species, method=method)
        if centrality is None:
            return by_class(rows)
        bins = self.bins.get(self._class_name(centrality))
        if bins is None or not len(bins.low):
            raise InputError(f"Class {centrality} has no multiplicity bins.")
        return by_bin(bins, *bins.values[rows[0].species][rows[0].quantity], self.axis)

    def save(self, path: PathLike) -> None:
        """Write ``.json``, ``.root``, the rows as ``.csv`` or a table as ``.tex``, atomically."""
        save(self, path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read what :meth:`save` wrote, but for ``.tex``."""
        return load(cls, path)

    def __repr__(self) -> str:
        return text_of(view_of_result(self))

    def _repr_html_(self) -> str:
        return html_of(view_of_result(self))
