"""The result of an analysis, a prediction, a comparison or a diagnosis."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..disk import PathLike
from ..errors import InputError, listing, suggestion
from .records import Bins, CentralityClass, Row

if TYPE_CHECKING:
    import hist


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A flat list of ``rows``, with all that is needed to understand them.

    Attributes:
        classes: The centrality classes, most central first.
        bins: The per-bin values, by class name.
        notes: What a reader of the numbers should know.
        variations: The rows of each selection variation.
        prediction: From :func:`compare`, the model's result for the same classes and bins.
        diagnosis: From :func:`diagnose`, the fit and the verdicts.
    """

    rows: list[Row] = field(default_factory=list)
    classes: list[CentralityClass] = field(default_factory=list)
    bins: dict[str, Bins] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    covariances: dict[tuple[str, str, str], np.ndarray] = field(default_factory=dict)
    variations: dict[str, list[Row]] = field(default_factory=dict)
    prediction: "Result | None" = None
    diagnosis: dict[str, Any] | None = None

    @property
    def species(self) -> list[str]:
        return list(dict.fromkeys(row.species for row in self.rows))

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(row.method for row in self.rows))

    @property
    def main_species(self) -> str:
        """``net``, unless there are no antiprotons."""
        species = self.species
        none_seen = "antiproton" in species and not any(r.value for r in self.rows if r.species == "antiproton")
        return "net" if "net" in species and not none_seen else species[0]

    def get(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> Row:
        """One row, with its ``value`` and ``error``.

        By default the species is ``net`` (or ``proton`` without antiprotons), the method ``cbwc`` (or
        ``full`` without a multiplicity), and the class the only one.
        """
        (row,) = self.select(quantity, species=species, method=method, centrality=self._class_name(centrality))
        return row

    def select(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> list[Row]:
        """Like :meth:`get`, but by default the rows of every class."""
        wanted = {
            "species": species or ("mixed" if quantity.startswith("C(") else self.main_species),
            "method": method or ("cbwc" if "cbwc" in self.methods else "full"),
            "quantity": quantity.replace(" ", ""),
            "centrality": centrality,
        }
        rows = self.rows
        for name, value in wanted.items():
            found = [row for row in rows if value is None or getattr(row, name) == value]
            if not found:
                known = dict.fromkeys(getattr(row, name) for row in rows)
                scope = "" if name == "species" else f" for {wanted['species']}"
                raise InputError(f"The result has no {name} {value!r}{scope}. Available: {listing(known, 40)}.")
            rows = found
        return rows

    def _class_name(self, centrality: str | None) -> str:
        names = list(dict.fromkeys(row.centrality for row in self.rows))
        if centrality is None and len(names) > 1:
            raise InputError(f"Give centrality, one of {listing(names, 20)}.")
        if centrality is not None and centrality not in names:
            raise InputError(f"The result has no centrality {centrality!r}. {suggestion(centrality, names)}")
        return centrality or names[0]

    def covariance(
        self, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> np.ndarray:
        """The statistical covariance matrix of C1, C2, …, or of the mixed cumulants in the order of the rows."""
        row = self.get("C(1,1)" if species == "mixed" else "C1", species=species, method=method, centrality=centrality)
        key = (row.centrality, row.species, row.method)
        if key not in self.covariances:
            raise InputError(f"The result has no covariance for the method {row.method}.")
        return self.covariances[key].copy()

    @property
    def fields(self) -> list[str]:
        """The fields that this result's rows have in files and columns."""
        optional = {"systematic": bool(self.variations), "expected": self.prediction is not None}
        optional = {
            name: has or any(getattr(row, name) is not None for row in self.rows) for name, has in optional.items()
        }
        names = ["centrality", "species", "method", "quantity", "value", "error"]
        return names + ["systematic"] * optional["systematic"] + ["expected", "pull"] * optional["expected"]

    def to_columns(self) -> dict[str, list[Any]]:
        """The rows as columns: ``pandas.DataFrame(result.to_columns())``."""
        return {name: [getattr(row, name) for row in self.rows] for name in self.fields}

    def to_hist(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> "hist.Hist[Any]":
        """A quantity against the classes or, with ``centrality``, against the multiplicity in that class.

        What is undefined is NaN.
        """
        from .histograms import by_bin, by_class

        rows = self.select(quantity, species=species, method=method)
        if centrality is None:
            return by_class(rows)
        bins = self.bins.get(self._class_name(centrality))
        if bins is None or not len(bins.low):
            raise InputError(f"Class {centrality} has no multiplicity bins.")
        return by_bin(bins, *bins.values[rows[0].species][rows[0].quantity])

    def save(self, path: PathLike) -> None:
        """Write ``.json``, ``.root`` or (the rows only) ``.csv``, atomically."""
        from .files import save

        save(self, path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read what :meth:`save` wrote."""
        from .files import load

        return load(path)

    def __repr__(self) -> str:
        from .views import text_of, view_of_result

        return text_of(view_of_result(self))

    def _repr_html_(self) -> str:
        from .views import html_of, view_of_result

        return html_of(view_of_result(self))
