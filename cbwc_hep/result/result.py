"""The result of an analysis, a prediction, a comparison or a diagnosis.

The modules in ``forms`` need this class, so it imports them when called.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..basics.axes import axis_of
from ..basics.disk import PathLike
from ..basics.errors import InputError, listing, suggestion
from ..basics.formatting import html_of, text_of
from ..schemas import Cell, DiagnosisRecord, GlauberRecord, InputRecord, PileupRecord, Settings
from ..series.species import MIXED, PROTON, PROTON_SPECIES, is_joint, named_among
from .methods import Method, Shown, method_named, methods_shown
from .records import LABELS, Bins, CentralityClass, Covariances, Row

if TYPE_CHECKING:
    from .forms.hist_form import DenseHistogram


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The numbers of an analysis, with all that is needed to understand them.

    Attributes:
        rows: Every number, as a flat list of :class:`Row`.
        classes: The centrality classes, most central first.
        bins: The values in each multiplicity bin, by the name of the class.
        settings: The options and the selection that made the result.
        inputs: The files and entries that were read.
        notes: What a reader of the numbers should know.
        variations: The rows of each variation of the selection, or of each trial.
        prediction: From :func:`compare`, the model's result for the same classes and bins.
        diagnosis: From :func:`diagnose`, a dict with the fit and the verdicts. ``dict(result.diagnosis)`` shows it all.
        scan: The result for each value of a scan.
        glauber: The Glauber fit, if there was one.
        pileup: The pile-up that was corrected for, if any was.
        baselines: C1, C2, … of the Skellam baseline of each sum of charges, by the class and the species.
        shift_errors: With subsamples, the error of each variation's shift of a row, by the row's four labels.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.predict(cb.Model.preset("figure1")).methods
        ['true', 'full', 'cbwc']
    """

    rows: list[Row] = field(default_factory=list)
    classes: list[CentralityClass] = field(default_factory=list)
    bins: dict[str, Bins] = field(default_factory=dict)
    settings: Settings = field(default_factory=lambda: Settings())
    inputs: list[InputRecord] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    covariances: Covariances = field(default_factory=dict)
    variations: dict[str, list[Row]] = field(default_factory=dict)
    prediction: "Result | None" = None
    diagnosis: DiagnosisRecord | None = None
    scan: dict[float, "Result"] = field(default_factory=dict)
    glauber: GlauberRecord | None = None
    pileup: PileupRecord | None = None
    baselines: dict[tuple[str, str], list[float | None]] = field(default_factory=dict)
    shift_errors: dict[str, dict[tuple[str, ...], float]] = field(default_factory=dict)
    # For each variation, the covariances of its cumulants and, with subsamples, the joint ones of the default's
    # cumulants and its own.
    variation_covariances: dict[str, Covariances] = field(default_factory=dict)
    shift_covariances: dict[str, Covariances] = field(default_factory=dict)
    # What a user has chosen to see. It is set on a copy for the outputs, and never stored.
    chosen_quantities: tuple[str, ...] = ()
    chosen_methods: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.diagnosis is not None:
            from .brief_diagnosis import BriefDiagnosis  # loads PyYAML

            object.__setattr__(self, "diagnosis", BriefDiagnosis(self.diagnosis))

    @property
    def windows(self) -> dict[str, "Result"]:
        """This result under an empty name, and the results of its scan under names such as ``y_max=0.1``."""
        return {"": self} | {f"{self.settings['scanned']}={value:.15g}": window for value, window in self.scan.items()}

    @property
    def has_cumulants(self) -> bool:
        """Whether there is more than the centrality classes."""
        return bool(self.rows or self.scan)

    @property
    def energies(self) -> list["Result"]:
        """The result at each energy, if this one is a table of points at several and has no rows of its own."""
        return [] if self.rows else list(self.scan.values())

    @property
    def class_names(self) -> list[str]:
        return list(dict.fromkeys(row.centrality for row in self.rows)) or [found.name for found in self.classes]

    @property
    def axis(self) -> str:
        """What the events were binned in, such as ``multiplicity``, ``centrality`` or ``impact_parameter``."""
        return axis_of(self.settings.get("selection", ())).name

    @property
    def main_method(self) -> str:
        """The method that is meant when none is named: the first chosen one, ``cbwc``, ``full``, or else the first."""
        methods = self.methods
        measured = (name for name in self.chosen_methods if not method_named(name).is_baseline)
        return next((name for name in (*measured, "cbwc", "full") if name in methods), methods[0])

    def methods_in(self, place: Shown) -> list[Method]:
        """The declarations of the methods that an output shows: the chosen ones, or else first the main method."""
        methods, main = self.methods, self.main_method
        if chosen := [method_named(name) for name in self.chosen_methods if name in methods]:
            return chosen
        return [method_named(main), *methods_shown((name for name in methods if name != main), place)]

    @property
    def species(self) -> list[str]:
        """The species that the rows have, such as ``proton``, ``net``, ``mixed``, ``B`` or the pair ``B,S``."""
        return list(dict.fromkeys(row.species for row in self.rows))

    @property
    def methods(self) -> list[str]:
        """The methods that the rows have, such as ``full`` and ``cbwc``."""
        return list(dict.fromkeys(row.method for row in self.rows))

    @property
    def main_species(self) -> str:
        """The species that is meant when none is named. It is ``net`` if there are antiprotons, or else the first."""
        species = [name for name in self.species if name != self.settings.get("selection", {}).get("reference")]
        species = species or self.species
        none_seen = "antiproton" in species and not any(r.value for r in self.rows if r.species == "antiproton")
        return "net" if "net" in species and not none_seen else species[0]

    @property
    def shown_species(self) -> list[str]:
        """The species that outputs show when none is named: the main one, and all that the selection has added.

        A reference is left out. If ``centrality-free`` was asked for, the protons are shown, since it needs them.
        """
        # Published points have no raw moments, and all their species are wanted.
        are_points = not any(row.quantity == "M1" for row in self.rows)
        added = [name for name in self.species if are_points or name not in (*PROTON_SPECIES, MIXED)]
        added = [name for name in added if name != self.settings.get("selection", {}).get("reference")]
        fitted = [PROTON.name] if self.settings.get("centrality_free") and PROTON.name in self.species else []
        usual = list(dict.fromkeys([self.main_species, *fitted, *added]))
        # A chosen quantity that none of these has, such as F2 beside net protons, brings the first species that does.
        present = {(row.species, row.quantity) for row in self.rows} if self.chosen_quantities else set()
        for quantity in self.chosen_quantities:
            having = [name for name in dict.fromkeys([*usual, *self.species]) if (name, quantity) in present]
            usual += [name for name in having[:1] if name not in usual]
        return [name for name in usual if any((name, each) in present for each in self.chosen_quantities)] or usual

    def species_named(self, name: str) -> str:
        """The species or pair of this result that a user means by a name."""
        return named_among(name, self.species)

    def _species_with(self, quantity: str) -> str:
        """The species that is meant by a quantity alone: the main one, or for a joint quantity the only pair."""
        pairs = [name for name in self.species if is_joint(name)]
        present = {(row.species, row.quantity) for row in self.rows}
        having = [name for name in pairs if (name, quantity) in present]
        having = having or [name for name in pairs if all((name, part) in present for part in quantity.split("/"))]
        if MIXED in having or (not having and not pairs and quantity.startswith("C(")):
            return MIXED
        if len(having) > 1:
            raise InputError(f"Give species, one of {listing(having, 50, '; ')}.")
        return next(iter(having or (pairs if quantity.startswith("C(") else [])), self.main_species)

    def get(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> Row:
        """Look up one number.

        Args:
            quantity: Its name, such as ``C2``, ``F3`` or ``C4/C2``, or any ratio of two of the species' quantities.
            species: ``proton``, ``antiproton``, ``net``, ``mixed``, the name of a count, or a pair such as ``B,S``. By
                default it is ``net``, or the first species if there are no antiprotons.
            method: By default ``cbwc``, or ``full`` if the events have no multiplicity.
            centrality: The name of the class. It can be left out if there is only one.

        Returns:
            The row, with its ``value``, its statistical ``error`` and perhaps a ``systematic`` one.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.predict(cb.Model.preset("figure1")).get("C2", method="true").value
            130.0
        """
        (row,) = self.select(quantity, species=species, method=method, centrality=self.class_named(centrality))
        return row

    def select(
        self, quantity: str, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> list[Row]:
        """Look up one quantity in every class.

        Args:
            quantity: Its name, such as ``C2``, ``F3`` or ``C4/C2``.
            species: The species, with the default of :meth:`get`.
            method: The method, with the default of :meth:`get`.
            centrality: The name of one class, if only that is wanted.

        Returns:
            The rows, most central first.

        Example:
            >>> import cbwc_hep as cb
            >>> result = cb.predict(cb.Model.preset("figure1"), percentiles=[0, 10, 40])
            >>> [row.centrality for row in result.select("C4/C2")]
            ['0-10%', '10-40%']
        """
        self._require_rows()
        from .ratios import with_ratios

        quantity = quantity.replace(" ", "")
        species = self.species_named(species or self._species_with(quantity))
        rows = [row for row in self.rows if row.species == species]
        if not any(row.quantity == quantity for row in rows):
            rows = [
                row for row in with_ratios(replace(self, scan={}), [quantity], [species]).rows if row.species == species
            ]
        for name, value in {
            "method": method or self.main_method,
            "quantity": quantity,
            "centrality": centrality,
        }.items():
            found = [row for row in rows if value is None or getattr(row, name) == value]
            if not found:
                known = listing(dict.fromkeys(getattr(row, name) for row in rows), 40)
                ratios = self.further_ratios if name == "quantity" else ""
                raise InputError(f"The result has no {name} {value!r} for {species}. Available: {known}{ratios}.")
            rows = found
        return rows

    @property
    def further_ratios(self) -> str:
        """What a message adds to a list of the quantities."""
        if self.settings.get("ratios") == "per-bin":
            return ". With per-bin ratios, no others can be made"
        return ", and any ratio of two of these"

    def _require_rows(self) -> None:
        if self.energies:
            first = next(iter(self.scan))
            raise InputError(f"These points have several energies. Choose one, as in result.scan[{first:g}].")
        if not self.rows:
            raise InputError("This result has only centrality classes. analyze gives cumulants.")

    def class_named(self, centrality: str | None) -> str:
        """The class that a user means by a name, or by none if there is only one."""
        self._require_rows()
        names = self.class_names
        if centrality is None and len(names) > 1:
            raise InputError(f"Give centrality, one of {listing(names, 20)}.")
        if centrality is not None and centrality not in names:
            raise InputError(f"The result has no centrality {centrality!r}. {suggestion(centrality, names)}")
        return centrality or names[0]

    def covariance(
        self, *, species: str | None = None, method: str | None = None, centrality: str | None = None
    ) -> np.ndarray:
        """Give the statistical covariance matrix of the cumulants of one class.

        Args:
            species: The species, with the default of :meth:`get`.
            method: ``cbwc``, ``full``, or one of those that :func:`diagnose` adds.
            centrality: The name of the class. It can be left out if there is only one.

        Returns:
            The matrix of C1, C2, …. For a pair, and for ``mixed``, it is that of the C(i,j), in the rows' order.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.analyze(cb.sample(cb.Model.preset("figure1"), events=1000, seed=1)).covariance().shape
            (4, 4)
        """
        first = "C(1,1)" if species == MIXED else "C(1,0)" if is_joint(species or "") else "C1"
        row = self.get(first, species=species, method=method, centrality=centrality)
        key = (row.centrality, row.species, row.method)
        if key not in self.covariances:
            raise InputError(f"The result has no covariance for the method {row.method}.")
        return self.covariances[key].copy()

    @property
    def fields(self) -> list[str]:
        """The fields that this result's rows have in files and columns."""
        names = [*LABELS, "value", "error"]
        if self.variations or any(
            row.systematic is not None for window in self.windows.values() for row in window.rows
        ):
            names.append("systematic")
        if self.prediction is not None or any(row.expected is not None for row in self.rows):
            names += ["expected", "pull"]
        return names

    def to_columns(self, *, detailed: bool = False) -> dict[str, list[Cell]]:
        """Give the rows as columns, which ``pandas.DataFrame`` accepts.

        Args:
            detailed: Add those of these columns that the result can fill: ``scan_value`` with the window as a number,
                ``npart`` and ``npart_error``, and ``systematic:SOURCE`` for each source.

        Returns:
            A list for each field of the rows. With a scan its rows follow, and the column ``scan`` names their window.

        Example:
            >>> import cbwc_hep as cb
            >>> list(cb.predict(cb.Model.preset("figure1")).to_columns())
            ['centrality', 'species', 'method', 'quantity', 'value', 'error']
        """
        rows = [(window, row) for window, part in self.windows.items() for row in part.rows]
        columns = {name: [getattr(row, name) for _, row in rows] for name in self.fields}
        columns |= {"scan": [window for window, _ in rows]} if self.scan else {}
        if detailed:
            from .forms.csv_form import detail_columns

            columns |= detail_columns(self)
        return columns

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
        from .forms.hist_form import by_bin, by_class

        rows = self.select(quantity, species=species, method=method)
        if centrality is None:
            return by_class(rows)
        if rows[0].method not in ("cbwc", "full"):
            raise InputError(
                f"{rows[0].method} has one value in each class, and none in the bins. Leave centrality out."
            )
        bins = self.bins.get(self.class_named(centrality))
        if bins is None or not len(bins.low):
            raise InputError(f"Class {centrality} has no multiplicity bins.")
        if rows[0].quantity not in bins.values[rows[0].species]:
            raise InputError(f"{rows[0].quantity} has one value in each class, and none in the bins.")
        return by_bin(bins, *bins.values[rows[0].species][rows[0].quantity], self.axis)

    def save(
        self,
        path: PathLike,
        *,
        force: bool = False,
        quantities: Iterable[str] | None = None,
        methods: Iterable[str] | None = None,
    ) -> None:
        """Write the result to a file, which appears whole or not at all.

        Args:
            path: Its suffix chooses the form. ``.json`` and ``.root`` hold everything, ``.csv`` holds the rows, and
                ``.tex`` has LaTeX tables.
            force: Also replace a ROOT file that is no result.
            quantities: The quantities of the LaTeX tables, in this order. The other forms always have all.
            methods: Their methods, likewise.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.predict(cb.Model.preset("figure1")).save("result.json")
        """
        from .forms.files import save

        save(self, path, force, quantities, methods)

    @classmethod
    def load(
        cls, path: PathLike, *, tables: Iterable[str] | str = (), columns: Mapping[str, str] | None = None
    ) -> "Result":
        """Read a saved result, or published points.

        Args:
            path: A ``.json``, ``.root`` or ``.csv`` file that :meth:`save` wrote, in this release or an earlier one.
                Or a CSV file of published points, with the columns ``centrality``, ``quantity`` and ``value``, and
                any of ``error``, ``systematic``, ``energy``, ``npart``, ``species`` and ``method``. Or a table of
                HEPData as YAML or CSV, or a whole submission as a folder or an archive.
            tables: The names of the HEPData tables to read, in which ``*`` is any text. By default all are read.
            columns: What HEPData's columns are, by their titles, as in ``{"K4/K2": "C4/C2 proton"}``.

        Returns:
            The result. One of points has no bins or fits. If the points have several energies, its ``scan`` has a
            result for each of them.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.predict(cb.Model.preset("figure1")).save("result.csv")
            >>> cb.Result.load("result.csv").get("C1", method="true").value
            130.0
        """
        from .forms.files import load

        return cls(**vars(load(path, [tables] if isinstance(tables, str) else list(tables), columns or {})))

    def __repr__(self) -> str:
        from .forms.views import view_of_result

        return text_of(view_of_result(self))

    def _repr_html_(self) -> str:
        from .forms.views import view_of_result

        return html_of(view_of_result(self))
