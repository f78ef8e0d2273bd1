"""What must hold for any events, with each correction alone and with all of them together."""

from dataclasses import replace
from itertools import product

import awkward as ak
import numpy as np
import pytest
from helpers import assert_same_rows, cumulants, study

import cbwc_hep as cb
from cbwc_hep.analysis.options import Options
from cbwc_hep.analysis.study import Study

CLOSURE = study("closure.py")
FASTER, SLOWER, SMALL = CLOSURE["KINDS"]
Case = CLOSURE["Case"]
CASES = [Case(SLOWER, *switches, joined=True) for switches in product((False, True), repeat=3)]


def name_of(case):
    return f"{case.kind.name}: {case.name}"


def table_of(case, events):
    return cb.CBWCProcessor(case.selection).process(events)


def assert_same_results(a, b):
    assert_same_rows(a, b, rel=1e-7)


@pytest.mark.parametrize("estimator", ["kstat", "moments"])
@pytest.mark.parametrize("case", [case for case in CASES if case.per_track], ids=name_of)
def test_nothing_depends_on_the_centre_the_chunks_or_their_order(case, estimator):
    """The centre of a multiplicity's sums comes from its first events, so chunks and their order move it."""
    events = case.events(1)
    events = events[np.argsort(ak.to_numpy(ak.num(events.efficiency)), kind="stable")]
    chunks = [table_of(case, events[start : start + 2500]) for start in range(0, len(events), 2500)]
    whole = table_of(case, events)
    sums = whole.species_sums.sums["proton"]
    centre = sums.centre + np.random.default_rng(1).uniform(-3, 3, sums.centre.shape)
    moved = replace(whole, species_sums=replace(whole.species_sums, sums={"proton": sums.recentred(centre)}))
    options = case.options | {"estimator": estimator, "errors": "bootstrap", "resamples": 10}
    expected = cb.analyze(whole, **options)
    for table in (moved, sum(chunks), sum(reversed(chunks))):
        assert_same_results(expected, cb.analyze(table, **options))


@pytest.mark.parametrize("estimator", ["kstat", "moments"])
@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_protons_that_do_not_fluctuate_move_only_the_mean(case, estimator):
    """Two collisions would bring a constant twice, so with pile-up the added protons are proportional to M."""
    events = case.events(2)
    added = np.asarray(events.multiplicity) if case.pileup else np.full(len(events), 7)
    if case.per_track:
        always_found = ak.unflatten(np.ones(added.sum()), added)
        more = ak.with_field(events, ak.concatenate([events.efficiency, always_found], axis=1), "efficiency")
    else:
        more = ak.with_field(events, events.n_protons + added, "n_protons")
    options = case.options | {"estimator": estimator, "resamples": 10}
    before, after = (cb.analyze(table_of(case, sample), **options) for sample in (events, more))
    moved = (cumulants(after, 6) - cumulants(before, 6)) / cumulants(before, 6, "error")
    assert moved[0] > 10
    assert moved[1:] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "case",
    [Case(kind, True, *others, joined=True) for kind in CLOSURE["KINDS"] for others in ((False, False), (True, True))],
    ids=name_of,
)
def test_with_pileup_the_pulls_are_standard_for_any_yield(case):
    """The limits are about four standard errors of these 8 samples. analyses/closure.py takes many more."""
    pulls = np.array([np.divide(*case.misses(seed)[0, 0]) for seed in range(8)])  # of kstat and cbwc
    assert np.abs(pulls.mean(axis=0)).max() < 1.4
    assert 0.6 < np.sqrt(np.mean(pulls**2)) < 1.45


@pytest.mark.parametrize("estimator", ["kstat", "moments"])
def test_a_draw_that_changes_nothing_gives_the_reported_values(estimator):
    """So the resamples vary the estimator that is reported, and not another."""
    case = Case(FASTER, True, True, True, joined=True)
    analysis = Study(table_of(case, case.events(3)), Options(estimator=estimator, **case.options))

    class Unchanged:
        def poisson(self, events, shape):
            return np.broadcast_to(events, shape)

        def standard_normal(self, shape):
            return np.zeros(shape)

    population, (measurement,) = analysis.population, analysis.measurements
    (draw,), (protons,) = population.resamples([population.everything], 1, Unchanged()), population.observables
    for method, (reported, _) in measurement.estimates(protons, population.data).items():
        drawn = measurement.estimates(protons, draw)[method][0]
        for quantity in ("C2", "C4", "C6"):
            assert drawn.values[quantity][0] == pytest.approx(reported.values[quantity], rel=1e-6), method


def test_a_draw_has_the_k_statistics_of_events_whose_series_are_all_moved_alike():
    protons = np.array([3, 9, 4, 4, 12, 0])
    analysis = Study(cb.CountTable.from_arrays([5] * 6, protons), Options(order=3))
    (data,) = analysis.population.tabulated(analysis.population.data).by_species.values()
    change = np.array([0, 0.4, -0.3, 0.2])
    # Each event's Y, moved, and the power sums of those as if they were data.
    events = data.basis.exp_linear(protons - data.centre[0]) + change[:, np.newaxis]
    powers = [events, data.basis.multiply(events, events)]
    powers.append(data.basis.multiply(powers[1], events))
    moved = replace(data, powers=np.sum(powers, axis=-1, keepdims=True))
    draw = replace(moved, powers=moved.powers[:1, :, np.newaxis], events=moved.events[np.newaxis])
    assert data.cumulants_of_draw(draw, "kstat")[:, 0] == pytest.approx(moved.cumulants("kstat"), abs=1e-12)
