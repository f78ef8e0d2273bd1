"""A diagnosis from start to end: the fit, the resamples, the uncertainties and the verdicts."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..analysis.study import Study
from ..result.records import Row, defined
from ..series.observables import Observable
from . import verdict
from .crosschecks import FixedVolume
from .estimator import Estimator, Key
from .observations import Observations
from .omega import omega_of
from .resampled import Found, Method, Methods, measured_cbwc, with_errors
from .uncertainty import Uncertainties, Uncertainty


class Findings:
    """``found`` has the rows of the added methods, and ``diagnosis`` what a result holds under that name."""

    def __init__(self, study: Study) -> None:
        self._study, population = study, study.population
        self._rng = np.random.default_rng(study.options.statistics.seed)
        self.notes: list[str] = []
        self._events = int(population.events[population.multiplicity >= study.options.fit_min].sum())
        data = Observations.of(population, population.data)
        self._omega = omega_of(study)
        estimator = Estimator(study, data, self._omega) if self._events >= verdict.FEWEST_TO_FIT else None
        is_cut = study.options.fit_min > 0 or bool(estimator and verdict.cut_on_multiplicity(estimator.fit))
        if is_cut or any(each.centrality.is_cut for each in study.measurements):
            self.notes.append(
                "multiplicity-moments is withheld for classes cut on the multiplicity: the cut distorts P(M)."
            )

        methods = Methods(study, estimator, is_cut)
        central, self._biases = methods.batch(population.data, data)
        batches = [central]
        for sample in population.resamples([population.everything], study.options.statistics.resamples, self._rng):
            sums = population.tabulated(sample)
            batches.append(methods.batch(sums, Observations.of(population, sums))[0])
        self.found: Found = with_errors(batches) | self._fixed_volume()
        self.diagnosis: dict[str, Any] = {
            "refusal": verdict.too_few(self._events),
            "verdicts": [],
            "parameters": {},
            "goodness": {},
            "fit_summary": [],
            "withheld": {},
            "omega": {
                "value": self._omega.value,
                "error": self._omega.error,
                "source": self._omega.source,
                "highest": None,
            },
            "assumptions": verdict.ASSUMPTIONS,
        }
        if estimator is not None:
            self._judge(estimator)

    def _fixed_volume(self) -> Found:
        study, table = self._study, self._study.table
        if not table.volume_cells:
            return {}
        if table.track_sums is not None or not table.efficiency.is_constant or study.pileup or study.weights:
            self.notes.append(
                "fixed-volume is withheld: it takes only a constant efficiency, and no weights or pile-up."
            )
            return {}
        check = FixedVolume(table, study.options.binning.order, study.options.statistics)
        classes = [each.centrality for each in study.measurements]
        for centrality in classes:
            if (share := check.sparse_share(centrality)) > 0.01:
                self.notes.append(f"fixed-volume leaves out {share:.0%} of class {centrality.name}, at sparse volumes.")
        batches = check.batches(classes, self._rng)
        return with_errors([{Method(*key, "fixed-volume"): values for key, values in each.items()} for each in batches])

    def _judge(self, estimator: Estimator) -> None:
        counts, diagnosis = self._study.table.counts, self.diagnosis
        goodness = estimator.fit.goodness(estimator.forms)
        parameters = {
            name: {
                symbol: {"value": row.value, "error": row.error}
                for symbol, row in self.found[Method("", name, "fit")].items()
            }
            for name in counts
        }
        diagnosis["parameters"] = parameters
        diagnosis["goodness"] = {name: asdict(each) | {"p_value": each.p_value} for name, each in goodness.items()}
        diagnosis["refusal"] = verdict.refusal(estimator.fit, estimator.start, self._events, goodness, parameters)
        if diagnosis["refusal"]:
            self._withhold([each.species for each in self._study.population.observables])
        else:
            if len(counts) > 1 and (problem := verdict.count_refusal(counts[1], goodness)):
                diagnosis["withheld"] = dict.fromkeys(("antiproton", "net"), problem)
            self._give_verdicts(estimator)
            self._withhold(list(diagnosis["withheld"]))
        diagnosis["fit_summary"] = verdict.fit_summary(self._omega, diagnosis["omega"]["highest"], goodness, parameters)

    def _withhold(self, species: list[str]) -> None:
        hidden = ("bias", "corrected")
        self.found = {
            key: rows for key, rows in self.found.items() if key.species not in species or key.method not in hidden
        }

    def _give_verdicts(self, estimator: Estimator) -> None:
        population = self._study.population
        uncertainties = Uncertainties(estimator, self._biases)
        self.diagnosis["omega"]["highest"] = uncertainties.highest_omega
        for measurement in (each for each in self._study.measurements if len(each.lows)):
            cbwc = measured_cbwc(measurement, population.data)
            for observable in population.observables:
                key = Key(measurement.centrality.name, observable.species)
                if key not in self._biases:
                    said = {"text": "None, since the class reaches below the fitted range."}
                elif key.species in self.diagnosis["withheld"]:
                    said = {"text": f"None. {self.diagnosis['withheld'][key.species]}"}
                else:
                    uncertainty = uncertainties.of(measurement, observable, cbwc[key.species])
                    self._add_systematics(key, uncertainty)
                    said = self._verdict(measurement, observable, uncertainty)
                self.diagnosis["verdicts"].append(key._asdict() | said)

    def _add_systematics(self, key: Key, uncertainty: Uncertainty) -> None:
        for rows in (self.found[Method(*key, method)] for method in ("bias", "corrected")):
            for quantity, row in rows.items():
                if row.value is not None:
                    rows[quantity] = replace(row, systematic=defined(uncertainty.systematic(quantity)))

    def _verdict(
        self, measurement: ClassMeasurement, observable: Observable, uncertainty: Uncertainty
    ) -> dict[str, Any]:
        key, population = Key(measurement.centrality.name, observable.species), self._study.population
        baseline = {name: float(value[0]) for name, value in self._biases[key].baseline.items()}
        corrected = self.found[Method(*key, "corrected")]
        mean = np.average(population.multiplicity[measurement.span], weights=population.events[measurement.span] + 1e-9)
        if not baseline["C2"] > 0 or not mean or corrected["C2"].error is None or corrected["C2"].systematic is None:
            return {"text": "None, since the class has too few events or particles."}
        use_corrected = _departs_from(baseline["C2"], corrected["C2"], uncertainty.model["C2"])
        percents, bases = {}, {}
        for quantity in self.found[Method(*key, "of baseline")]:
            # A measured C4 is often too noisy to divide by.
            is_precise = use_corrected and abs(corrected[quantity].value or 0) > 4 * (
                corrected[quantity].error or math.inf
            )
            row = self.found[Method(*key, "of corrected" if is_precise else "of baseline")][quantity]
            truth = corrected[quantity].value if is_precise else baseline[quantity]
            # Where the odd cumulants nearly vanish, a relative bias means nothing.
            if (
                row.value is not None
                and row.error is not None
                and truth
                and abs(baseline[quantity]) >= 0.1 * baseline["C2"]
            ):
                shifts = (each[quantity] / truth for each in (uncertainty.lowest, uncertainty.highest))
                # A corrected value moves against its bias.
                ends = sorted((row.value + 100 * shift) / max(1 - shift * is_precise, 0.1) for shift in shifts)
                sizes = (
                    100 * abs(each / truth) for each in (uncertainty.model[quantity], uncertainty.systematic(quantity))
                )
                percents[quantity] = verdict.Percent(row.value, row.error, *sizes, *ends)
                bases[quantity] = "corrected" if is_precise else "baseline"
        sensitivity = 100 * baseline["C1"] ** 2 / mean / baseline["C2"]
        return verdict.verdict(percents, bases, sensitivity, self.diagnosis["omega"]["highest"])


def _departs_from(baseline: float, corrected: Row, model: float) -> bool:
    return abs((corrected.value or baseline) - baseline) > 3 * math.hypot(corrected.error or 0, model)
