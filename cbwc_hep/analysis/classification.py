"""Dividing a multiplicity distribution into centrality classes, with a Glauber fit if the options name a system."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..multiplicity.distribution import Distribution
from ..multiplicity.glauber.nuclei import System
from ..result.records import CentralityClass, defined
from .classes import classes_of
from .options.options import Options

if TYPE_CHECKING:
    from ..multiplicity.glauber.fit import GlauberFit


class Classification:
    """The ``classes`` of a distribution, its ``glauber`` fit, and ``notes`` on that.

    A variation of the selection has the classification of the ``default``. It makes a fit only if the default's was
    good, and takes the default's trigger efficiency if its own fit is poor.
    """

    def __init__(
        self, data: Distribution, options: Options, energy: float | None, default: "Classification | None" = None
    ) -> None:
        self._data, self._options, self._default = data, options, default
        self.notes: list[str] = []
        self.glauber: GlauberFit | None = None
        if options.system is not None and (default is None or default.good_fit is not None):
            self.glauber = self._fitted(System.named(options.system, energy))
        self.classes = classes_of(options, *self._shared_out(), is_continuous=data.step != 1)

    def _fitted(self, system: System) -> "GlauberFit":
        from ..multiplicity.glauber.fit import fit_of  # loads scipy

        fit = fit_of(system, self._data, self._options.fit_min, self._options.fit_max)
        self.notes += system.notes()
        if fit.problem is None:
            # A variation would only repeat the default's notes with other numbers, and they cost several more fits.
            self.notes += fit.notes() if self._default is None else []
        elif self._default is not None:
            self.notes.append(f"The Glauber fit is poor ({fit.problem}), so the default's trigger efficiency is used.")
        else:
            lacking = "Ncoll" if self._options.npart else "Npart"
            self.notes.append(
                f"The Glauber fit is poor ({fit.problem}), so it is not used: there is no {lacking}, and percentiles "
                "are of the recorded events. Check --system, set the range with --fit-min and --fit-max, "
                "or try --pileup."
            )
        return fit

    @property
    def good_fit(self) -> "GlauberFit | None":
        """The Glauber fit, if there is one that can be believed."""
        return self.glauber if self.glauber is not None and self.glauber.problem is None else None

    def _shared_out(self) -> tuple[np.ndarray, np.ndarray]:
        """The multiplicities and weights that percentiles are shares of: the whole cross-section, where it is known."""
        multiplicity, mass = self._data.multiplicity, self._data.mass
        if self.good_fit is not None:
            return self.good_fit.whole_cross_section()
        if self._default is not None and self._default.good_fit is not None:
            lost = mass.sum() * (1 / self._default.good_fit.trigger_efficiency[0] - 1)
            return np.append(0, multiplicity), np.append(lost, mass)
        return multiplicity, mass

    def with_geometry(self, centrality: CentralityClass) -> CentralityClass:
        """A class with what a good fit says of it: its mean Npart, Ncoll and b, and the error of its lower edge."""
        fit = self.good_fit
        if fit is None:
            return centrality
        npart, ncoll, impact = (
            fit.mean(name, centrality.low, centrality.high) for name in ("npart", "ncoll", "impact")
        )
        low_error = None
        if centrality.nominal is not None and self._options.edges is None:
            low_error = fit.edge_error(centrality.nominal[1])
        return replace(
            centrality,
            low_error=low_error,
            npart=defined(npart[0]),
            npart_error=defined(npart[1]),
            ncoll=defined(ncoll[0]),
            ncoll_error=defined(ncoll[1]),
            impact_parameter=defined(impact[0]),
            impact_parameter_error=defined(impact[1]),
        )
