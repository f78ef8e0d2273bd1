"""The model of Friman and Koch, with its presets and its public formulas."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..basics import limits
from ..basics.errors import InputError, one_of, suggestion, whole
from ..basics.formatting import Table, html_of
from ..basics.presets import PRESETS, STAND_INS
from ..schemas import Json
from ..series.observables import Observable, observables
from ..series.runs import ONE_RUN
from . import distributions
from .conserved import conserved_baryons
from .formulas import GeneratingFunctions
from .parameters import Parameters

_SYMBOLS = {"k": "k", "nu": "ν", "mu": "μ", "lam": "λ", "nubar": "ν̄", "lambar": "λ̄"}


@dataclass(frozen=True, kw_only=True)
class Model(Parameters):
    """The model of Friman and Koch: Poisson protons, pions and resonances in a Gamma-distributed volume.

    Args:
        k: The shape of the volume distribution, whose relative variance is 1/k. ``math.inf`` fixes the volume.
        nu: The mean number of primordial protons.
        mu: The mean number of primordial pions.
        lam: The mean number of resonances, each of which gives a proton and a pion.
        nubar: The mean number of primordial antiprotons.
        lambar: The mean number of antiresonances, each of which gives an antiproton and a pion.
        baryon_share: The share of all baryons that are counted protons. With it the net baryon number is conserved:
            it is the whole number nearest to the volume times its mean. Without it the protons are Poisson.
        antibaryon_share: The same for antibaryons. By default it is the baryon share.

    Example:
        >>> import cbwc_hep as cb
        >>> cb.Model(k=50, nu=30, mu=20, lam=100).cumulants(order=2, method="full").round(6).tolist()
        [130.0, 468.0]
    """

    @classmethod
    def preset(cls, name: str, **changes: float) -> Model:
        """Give a model by its name.

        Args:
            name: ``figure1`` for the paper's first figure, or a hadron-gas stand-in: ``7.7GeV``, ``39GeV`` or ``LHC``.
            changes: Parameters that replace the preset's, such as ``lam=30``.

        Returns:
            The model.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.Model.preset("figure1", lam=30).mean_multiplicity
            50.0
        """
        known = {key.lower(): parameters for key, parameters in PRESETS.items()}
        if name.lower() not in known:
            raise InputError(f"There is no preset {name!r}. {suggestion(name, PRESETS)}")
        return cls(**known[name.lower()] | changes)

    def probability(
        self,
        *,
        multiplicity: ArrayLike | None = None,
        protons: ArrayLike | None = None,
        antiprotons: ArrayLike | None = None,
    ) -> np.ndarray:
        """Compute the joint probability of some numbers: P(M), P(N), P(N, M), P(N, Nbar, M) and so on.

        Args:
            multiplicity: Values of M, or None to sum over it.
            protons: Values of N, or None to sum over it.
            antiprotons: Values of Nbar, or None to sum over it.

        Returns:
            The probabilities, in the shape that the arguments broadcast to.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.Model(k=1, nu=1, mu=1).probability(protons=[0, 1, 2]).round(6).tolist()
            [0.5, 0.25, 0.125]
        """
        return distributions.joint(self, multiplicity, protons, antiprotons)

    def conditional_probability(
        self, *, multiplicity: ArrayLike, protons: ArrayLike | None = None, antiprotons: ArrayLike | None = None
    ) -> np.ndarray:
        """Compute the distribution within one multiplicity bin: P(N | M), P(Nbar | M) or P(N, Nbar | M).

        Args:
            multiplicity: Values of M.
            protons: Values of N, or None to sum over it.
            antiprotons: Values of Nbar, or None to sum over it.

        Returns:
            The probabilities, in the shape that the arguments broadcast to.

        Example:
            >>> import cbwc_hep as cb
            >>> model = cb.Model(k=5, nu=0, mu=1, lam=1)  # half of the pions come with a proton
            >>> model.conditional_probability(multiplicity=2, protons=[0, 1, 2]).round(6).tolist()
            [0.25, 0.5, 0.25]
        """
        return distributions.conditional(self, multiplicity, protons, antiprotons)

    def cumulants(self, *, order: int = 4, species: str = "net", method: str = "cbwc") -> np.ndarray:
        """Evaluate the paper's closed forms, which are for all multiplicities in bins of width 1.

        For classes, wider bins and other quantities, use :func:`predict`.

        Args:
            order: The highest cumulant, up to 30, or up to 8 with conserved baryons.
            species: ``proton``, ``antiproton`` or ``net``.
            method: ``true`` at a fixed volume, ``full`` with the volume's fluctuations, or ``cbwc``.

        Returns:
            The array of C1, C2, ….

        Example:
            >>> import cbwc_hep as cb
            >>> cb.Model.preset("figure1").cumulants(order=2, method="cbwc").round(2).tolist()
            [130.0, 51.96]
        """
        order = whole("order", order, 1, self.highest_order)
        known = {
            candidate.species: candidate for candidate in observables(["protons", "antiprotons"], order, mixed=False)
        }
        observable = known[one_of("species", species, list(known))]
        series = self._series(observable, one_of("method", method, ("true", "full", "cbwc")))
        return observable.basis.derivatives(series)[list(observable.cumulant_names.values())]

    @property
    def highest_order(self) -> int:
        """The highest cumulant that can be computed. Only the closed forms go beyond the limit for data."""
        return limits.MODEL_ORDER if self.gas is None else limits.ORDER

    def _series(self, observable: Observable, method: str) -> np.ndarray:
        """The series that generates the cumulants of one method, for all multiplicities in bins of width 1."""
        if self.gas is None:
            functions = GeneratingFunctions.of(self, observable)
            return {"true": functions.true, "full": functions.full, "cbwc": functions.cbwc}[method]()
        conserved = conserved_baryons(self)
        occupied = np.flatnonzero(conserved.distribution[0] > 0)
        if method == "true":
            return conserved.true(observable, occupied)
        sums = conserved.events(observable).take(occupied)
        if method == "full":
            return sums.pooled(ONE_RUN).cumulants("moments")[:, 0]
        return np.asarray(sums.cumulants("moments") @ sums.weight / sums.weight.sum())

    def with_correlation(self, lam: float) -> Model:
        """Move the model along the axis of the paper's figures.

        Args:
            lam: The new mean number of resonances λ. That of the antiresonances keeps its ratio to it.

        Returns:
            The changed model.

        Example:
            >>> import cbwc_hep as cb
            >>> cb.Model(k=50, nu=30, mu=20, lam=10, lambar=2).with_correlation(5).lambar
            1.0
        """
        if self.lambar and not self.lam:
            raise InputError("lambar/lam is undefined, since lam is 0.")
        return replace(self, lam=lam, lambar=self.lambar and self.lambar * (lam / self.lam))

    def overcorrection_onset(self, *, order: int, species: str = "net") -> float | None:
        """Find the lowest λ above which CBWC falls short of the true cumulant, along :meth:`with_correlation`.

        Args:
            order: The order of the cumulant.
            species: ``proton``, ``antiproton`` or ``net``.

        Returns:
            That λ, or None if there is none up to 100·(ν + μ), or a tenth of that with conserved baryons. C1 is never
            off, nor is the net C2 at LHC energy.

        Example:
            >>> import cbwc_hep as cb
            >>> round(cb.Model.preset("figure1").overcorrection_onset(order=2), 1)
            20.0
        """
        from ..basics.numerics import brentq

        def excess(lam: float) -> float:
            model = self.with_correlation(lam)
            cbwc, true = (model.cumulants(order=order, species=species, method=m)[-1] for m in ("cbwc", "true"))
            # Conservation can turn a true cumulant's sign, so the scale is that of Poisson protons.
            poisson = replace(model, baryon_share=None, antibaryon_share=None)
            scale = poisson.cumulants(order=order, species=species, method="true")[-1]
            return (cbwc - true) / scale if scale else 0.0

        # With conserved baryons each λ takes a sum over states, which is slower and has rounding errors.
        reach, points, rounding = (100, 300, 1e-12) if self.gas is None else (10, 30, 1e-7)
        highest = min(reach * (self.nu + self.mu + 1), limits.MODEL_MEAN / max(1, self.lambar / (self.lam or 1)))
        above = None
        for lam in np.geomspace(1e-3, highest, points).tolist():
            value = excess(lam)
            if value < -rounding:
                return 0.0 if above is None else float(brentq(excess, above, lam, xtol=rounding))
            above = lam if value > 0 else above
        return None

    def to_record(self) -> Json:
        """The parameters as JSON, which has no infinity."""
        return {
            name: "inf" if math.isinf(value) else value for name, value in asdict(self).items() if value is not None
        }

    @classmethod
    def from_record(cls, record: Json) -> Model:
        return cls(**{name: float(value) for name, value in record.items()})

    @property
    def preset_name(self) -> str | None:
        """The name of the preset that has these parameters, if one has."""
        plain = replace(self, baryon_share=None, antibaryon_share=None)
        return next((name for name in PRESETS if plain == Model.preset(name)), None)

    def __str__(self) -> str:
        names = ["k", "nu", "mu", "lam"]
        if "antiprotons" in self.counts:
            names += ["nubar", "lambar"]
        text = ", ".join(f"{_SYMBOLS[name]} = {getattr(self, name):g}" for name in names)
        if self.gas is not None:
            text += f", baryon share {self.gas.share:g}"
        if self.antibaryon_share is not None:
            text += f", antibaryon share {self.antibaryon_share:g}"
        if self.preset_name is None:
            return text
        if self.preset_name in STAND_INS:
            return f"{text} (preset {self.preset_name}: a hadron-gas stand-in, not the paper's values)"
        return f"{text} (preset {self.preset_name}: the paper's first figure)"

    def _repr_html_(self) -> str:
        columns = [self.cumulants(method=method) for method in ("true", "full", "cbwc")]
        rows = [[f"C{n + 1}", *(f"{column[n]:.6g}" for column in columns)] for n in range(4)]
        species = "net protons" if len(self.counts) > 1 else "protons"
        return html_of([Table(f"Model: {self}", [species, "true", "full", "cbwc"], rows)])
