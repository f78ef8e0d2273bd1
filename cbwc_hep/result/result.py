"""The result of an analysis, a prediction, a comparison or a diagnosis."""

from typing import TYPE_CHECKING

from ..basics.disk import PathLike
from ..basics.errors import InputError
from ..basics.formatting import html_of, text_of
from .contents import ResultContents
from .forms.files import load, save
from .forms.hist_form import by_bin, by_class
from .forms.views import view_of_result

if TYPE_CHECKING:
    from .forms.hist_form import DenseHistogram


class Result(ResultContents):
    """The numbers of an analysis, with all that is needed to understand them.

    Attributes:
        rows: Every number, as a flat list of :class:`Row`.
        classes: The centrality classes, most central first.
        bins: The values in each multiplicity bin, by the name of the class.
        settings: The options and the selection that made the result.
        inputs: The files and entries that were read.
        notes: What a reader of the numbers should know.
        variations: The rows of each variation of the selection.
        prediction: From :func:`compare`, the model's result for the same classes and bins.
        diagnosis: From :func:`diagnose`, the fit and the verdicts.
        scan: The result for each value of a scan.
        glauber: The Glauber fit, if there was one.
        pileup: The pile-up that was corrected for, if any was.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.predict(cb.Model.preset("figure1")).methods
        ['true', 'full', 'cbwc']
    """

    prediction: "Result | None"
    scan: dict[float, "Result"]

    def to_hist(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> "DenseHistogram":
        """Give one quantity as a histogram with errors.

        Args:
            quantity: Its name, such as ``C2`` or ``C4/C2``.
            species: The species, with the default of :meth:`get`.
            method: The method, with the default of :meth:`get`.
            centrality: The name of a class, for the values in its multiplicity bins.

        Returns:
            A ``hist.Hist`` against the classes or, with ``centrality``, against the multiplicity. What is undefined
            is NaN.

        Example:
            >>> import cbwc_hep as cb
            >>> result = cb.predict(cb.Model.preset("figure1"), percentiles=[0, 10, 40])
            >>> list(result.to_hist("C2").axes[0])
            ['0-10%', '10-40%']
        """
        rows = self.select(quantity, species=species, method=method)
        if centrality is None:
            return by_class(rows)
        if rows[0].method not in ("cbwc", "full"):
            raise InputError(
                f"{rows[0].method} has one value in each class, and none in the bins. Leave centrality out."
            )
        bins = self.bins.get(self._class_name(centrality))
        if bins is None or not len(bins.low):
            raise InputError(f"Class {centrality} has no multiplicity bins.")
        return by_bin(bins, *bins.values[rows[0].species][rows[0].quantity], self.axis)

    def save(self, path: PathLike) -> None:
        """Write the result to a file, which appears whole or not at all.

        Args:
            path: Its suffix chooses the form. ``.json`` and ``.root`` hold everything, ``.csv`` holds the rows, and
                ``.tex`` has LaTeX tables.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.predict(cb.Model.preset("figure1")).save("result.json")
        """
        save(self, path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a saved result.

        Args:
            path: A ``.json``, ``.root`` or ``.csv`` file that :meth:`save` wrote, in this release or an earlier one.
                Or a CSV file of published points, with the columns ``centrality``, ``quantity`` and ``value``, and
                any of ``error``, ``systematic``, ``energy``, ``npart``, ``species`` and ``method``.

        Returns:
            The result. One from a CSV file has no bins, fits or settings. If its points have several energies, its
            ``scan`` has a result for each of them.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.predict(cb.Model.preset("figure1")).save("result.csv")
            >>> Result.load("result.csv").get("C1", method="true").value
            130.0
        """
        return load(cls, path)

    def __repr__(self) -> str:
        return text_of(view_of_result(self))

    def _repr_html_(self) -> str:
        return html_of(view_of_result(self))
