"""A diagnosis from start to end: the fit, the resamples, the uncertainties and the verdicts."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from ..analysis.measure import ClassMeasurement
from ..analysis.resampled_rows import RowGroup, RowsByGroup, flat_rows, with_errors
from ..analysis.study import Study
from ..result.records import Row, defined
from ..schemas import DiagnosisRecord, Verdict
from ..series.observables import Observable
from . import verdict
from .estimator import BiasEstimator, Key
from .observations import Observations
from .omega import omega_of
from .resampled import BiasValues, measured_cbwc
from .uncertainty import Uncertainties, Uncertainty


def bias_rows(study: Study) -> list[Row]:
    """The rows of the method ``bias``."""
    return flat_rows(study.shared(Diagnosis).rows, "bias")


def corrected_rows(study: Study) -> list[Row]:
    """The rows of the method ``corrected``."""
    return flat_rows(study.shared(Diagnosis).rows, "corrected")


class Diagnosis:
    """``found`` has the rows of the added methods, and ``diagnosis`` what a result holds under that name."""

    def __init__(self, study: Study) -> None:
        self._study, population = study, study.population

        self._events = int(population.events[population.multiplicity >= study.options.fit_min].sum())
        data = Observations.of(population, population.data)
        self._omega = omega_of(study)
        estimator = BiasEstimator(study, data, self._omega) if self._events >= verdict.FEWEST_TO_FIT else None
        self.table_is_cut = study.options.fit_min > 0 or bool(estimator and verdict.cut_on_multiplicity(estimator.fit))
        self.rows: RowsByGroup = {}
        if estimator is not None:
            values = BiasValues(study, estimator)
            central, self._biases = values.batch(population.data, data)
            batches = [central]
            for sample in population.resamples([population.everything], study.options.resamples, study.rng):
                sums = population.tabulated(sample)
                batches.append(values.batch(sums, Observations.of(population, sums))[0])
            self.rows = with_errors(batches)
        self.diagnosis: DiagnosisRecord = {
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

    def _judge(self, estimator: BiasEstimator) -> None:
        counts, diagnosis = self._study.table.counts, self.diagnosis
        goodness = estimator.fit.goodness(estimator.forms)
        parameters: verdict.Parameters = {
            name: {
                symbol: {"value": row.value, "error": row.error}
                for symbol, row in self.rows[RowGroup("", name, "fit")].items()
            }
            for name in counts
        }
        diagnosis["parameters"] = parameters
        diagnosis["goodness"] = {
            name: {"chi2": test.chi2, "ndf": test.ndf, "p_value": test.p_value} for name, test in goodness.items()
        }
        diagnosis["refusal"] = verdict.refusal(estimator.fit, estimator.start, self._events, goodness, parameters)
        if diagnosis["refusal"]:
            self._withhold([observable.species for observable in self._study.population.observables])
        else:
            if len(counts) > 1 and (problem := verdict.count_refusal(counts[1], goodness)):
                diagnosis["withheld"] = dict.fromkeys(("antiproton", "net"), problem)
            self._give_verdicts(estimator)
            self._withhold(list(diagnosis["withheld"]))
        diagnosis["fit_summary"] = verdict.fit_summary(self._omega, diagnosis["omega"]["highest"], goodness, parameters)

    def _withhold(self, species: list[str]) -> None:
        hidden = ("bias", "corrected")
        self.rows = {
            key: rows for key, rows in self.rows.items() if key.species not in species or key.method not in hidden
        }

    def _give_verdicts(self, estimator: BiasEstimator) -> None:
        population = self._study.population
        uncertainties = Uncertainties(estimator, self._biases)
        self.diagnosis["omega"]["highest"] = uncertainties.highest_omega
        for measurement in (candidate for candidate in self._study.measurements if len(candidate.lows)):
            cbwc = measured_cbwc(measurement, population.data)
            for observable in population.observables:
                key = Key(measurement.centrality.name, observable.species)
                said: Verdict
                if key not in self._biases:
                    said = {"text": "None, since the class reaches below the fitted range."}
                elif key.species in self.diagnosis["withheld"]:
                    said = {"text": f"None. {self.diagnosis['withheld'][key.species]}"}
                else:
                    uncertainty = uncertainties.of(measurement, observable, cbwc[key.species])
                    self._add_systematics(key, uncertainty)
                    said = self._verdict(measurement, observable, uncertainty)
                self.diagnosis["verdicts"].append({"centrality": key.centrality, "species": key.species, **said})

    def _add_systematics(self, key: Key, uncertainty: Uncertainty) -> None:
        for rows in (self.rows[RowGroup(*key, method)] for method in ("bias", "corrected")):
            for quantity, row in rows.items():
                if row.value is not None:
                    rows[quantity] = replace(row, systematic=defined(uncertainty.systematic(quantity)))

    def _verdict(self, measurement: ClassMeasurement, observable: Observable, uncertainty: Uncertainty) -> Verdict:
        key, population = Key(measurement.centrality.name, observable.species), self._study.population
        baseline = {name: float(value[0]) for name, value in self._biases[key].baseline.items()}
        corrected = self.rows[RowGroup(*key, "corrected")]
        mean = np.average(population.multiplicity[measurement.span], weights=population.events[measurement.span] + 1e-9)
        if not baseline["C2"] > 0 or not mean or corrected["C2"].error is None or corrected["C2"].systematic is None:
            return {"text": "None, since the class has too few events or particles."}
        use_corrected = _departs_from(baseline["C2"], corrected["C2"], uncertainty.model["C2"])
        percents = {}
        bases: dict[str, Literal["corrected", "baseline"]] = {}
        for quantity in self.rows[RowGroup(*key, "of baseline")]:
            # A measured C4 is often too noisy to divide by.
            is_precise = use_corrected and abs(corrected[quantity].value or 0) > 4 * (
                corrected[quantity].error or math.inf
            )
            row = self.rows[RowGroup(*key, "of corrected" if is_precise else "of baseline")][quantity]
            truth = corrected[quantity].value if is_precise else baseline[quantity]
            # Where the odd cumulants nearly vanish, a relative bias means nothing.
            if (
                row.value is not None
                and row.error is not None
                and truth
                and abs(baseline[quantity]) >= 0.1 * baseline["C2"]
            ):
                shifts = (end[quantity] / truth for end in (uncertainty.lowest, uncertainty.highest))
                # A corrected value moves against its bias.
                ends = sorted((row.value + 100 * shift) / max(1 - shift * is_precise, 0.1) for shift in shifts)
                sizes = (
                    100 * abs(size / truth) for size in (uncertainty.model[quantity], uncertainty.systematic(quantity))
                )
                percents[quantity] = verdict.Percent(row.value, row.error, *sizes, *ends)
                bases[quantity] = "corrected" if is_precise else "baseline"
        sensitivity = 100 * baseline["C1"] ** 2 / mean / baseline["C2"]
        return verdict.verdict(percents, bases, sensitivity, self.diagnosis["omega"]["highest"])


def _departs_from(baseline: float, corrected: Row, model: float) -> bool:
    return abs((corrected.value or baseline) - baseline) > 3 * math.hypot(corrected.error or 0, model)
