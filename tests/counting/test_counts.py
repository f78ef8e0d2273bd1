"""Filling further species and pairs: what their expressions mean, how their tables add, and what is refused."""

import pickle
from dataclasses import replace
from pathlib import Path

import awkward as ak
import numpy as np
import particle
import pytest
from helpers import SAMPLES, assert_same_rows, hadd, needs, shared_file, study, write_tree

import cbwc_hep as cb
from cbwc_hep.expressions.particle_properties import properties_of

TINY = {
    "multiplicity": [1, 1, 1, 1],
    "n": [1, 2, 0, 5],
    "m": [0, 1, 0, 2],
    "q": [[1, -1], [2], [], [1, 1, -1]],
    "good": [[True, False], [True], [], [True, True, True]],
    "e": [[0.5, 0.8], [0.5], [], [0.9, 0.9, 0.5]],
    "other": [[1], [], [1, 1], [1, 1, 1]],
}
WINDOW = "(abs(y) < y_max and seen)"
CHARGES = {
    "multiplicity": "forward // 5",
    "count": {"B": f"baryon(pid) * {WINDOW}", "S": f"strangeness(pid) * {WINDOW}"},
    "count_efficiency": {"B": "eff", "S": "eff"},
    "proton_efficiency": 0.8,
    "correlate": [("B", "S"), ("proton", "antiproton")],
}


def tiny(**options):
    return cb.CBWCProcessor(cb.Selection(**options)).process(TINY)


def write_hadrons(path, events, seed):
    made = study("hadron_gas.py")["events_of"](np.random.default_rng(seed), events)
    tracks = made.pop("particles")
    return write_tree(path, made | {name: tracks[name] for name in tracks.fields}, baskets=3)


@pytest.mark.parametrize(
    ("expression", "mean", "gets"),
    [
        *((text, 1, "F2") for text in ("q > 0", "sum(q > 0)", "(q > 0) * good", "q > 0 ? 1 : 0", "len(q[q > 0])")),
        *(("good", 1.25, "F2"), ("n", 2, "F2"), ("n + m", 2.75, "F2"), ("n * (m > 1)", 1.25, "F2")),
        *((text, 0.75, "C2/Skellam") for text in ("q", "sum(q)")),
        *(("q * good", 1, "C2/Skellam"), ("-q", -0.75, "C2/Skellam"), ("2 * sum(q > 0)", 2, "C2/Skellam")),
        ("sum(q > 0) - m", 0.25, None),
        ("n + n", 4, None),
        ("sum(q > 0) - sum(other > 0)", -0.5, "C2/Skellam"),
        *(("n - m", 1.25, None), ("2 * n", 4, None), ("n + 1", 3, None), ("-n", -2, None)),
    ],
)
def test_the_expression_decides_what_a_species_gets(expression, mean, gets):
    result = cb.analyze(tiny(count={"X": expression}))
    assert result.species == ["X"]
    assert result.get("C1").value == pytest.approx(mean)
    assert {row.quantity for row in result.rows} & {"F2", "C2/Skellam"} == {gets} - {None}


def test_a_branch_that_turns_out_negative_keeps_its_rows_and_adds_to_other_jobs():
    selection = cb.Selection(count={"Q": "n", "K": "m"}, correlate=["Q,K"])
    jobs = [cb.CBWCProcessor(selection).process(TINY | {"n": n}) for n in ([1, 2, 0, 5], [-3, 2, 0, -1])]
    first, both = cb.analyze(jobs[0]), cb.analyze(jobs[0] + jobs[1])
    assert [row.key for row in first.rows] == [row.key for row in both.rows]
    assert both.get("C1").value == 0.75
    assert [result.get(name).value is None for result in (first, both) for name in ("F2", "nu_dyn")] == [0, 0, 1, 1]
    assert any("Q is negative in 2 events" in note for note in both.notes)


def test_a_list_with_the_events_number_gets_a_note():
    table = cb.CBWCProcessor(cb.Selection(count={"X": "n"})).process(TINY | {"n": [[1], [2], [0], [5]]})
    assert any("end its expression with [0]" in note for note in table.notes)
    assert tiny(count={"X": "q"}).notes == []
    assert tiny(count={"X": "q > 7"}).notes == ["X is 0 in every event. Check the selection."]


def test_numbers_for_each_event_are_corrected_as_their_particles_are():
    """The same particles, once as tracks and once as numbers, of which two species share one."""
    rng = np.random.default_rng(1)
    n, m = rng.poisson([[2], [3]], (2, 500))
    events = {"multiplicity": n % 2, "n": n, "m": m, "kind": [[1] * a + [2] * b for a, b in zip(n, m, strict=True)]}
    options = {"count_efficiency": dict.fromkeys("AB", "0.7 + 0.1 * M"), "correlate": ["A,B"]}
    numbers, tracks = (
        cb.analyze(cb.CBWCProcessor(cb.Selection(count=count, **options)).process(events))
        for count in ({"A": "n", "B": "n + m"}, {"A": "kind == 1", "B": "kind > 0"})
    )
    assert_same_rows(numbers, tracks)
    assert [any("which particles A and B share" in n for n in result.notes) for result in (numbers, tracks)] == [1, 0]


@pytest.mark.parametrize(
    "spelling",
    [
        "q[good] > 0",
        "sum(good[q > 0])",
        "len(e[q > 0 and good])",
        "q[good][q[good] > 0] != 0",
        "sum(q > 0 and good) * (n >= 0)",
        "n >= 0 ? sum(q > 0 and good) : 0",
        "sum(q == 1 and good) + sum(q > 1 and good)",
    ],
)
@pytest.mark.parametrize("option", ["count", "protons"])
def test_shared_tracks_are_found_however_a_count_is_spelled(spelling, option):
    def result_of(text, efficiency=0.7):
        if option == "count":
            options = {
                "count": {"A": text, "B": "q != 0"},
                "count_efficiency": {"A": efficiency, "B": 0.7},
                "correlate": ["A,B"],
            }
        else:
            options = {
                "protons": text,
                "proton_efficiency": efficiency,
                "count": {"B": "q != 0"},
                "count_efficiency": {"B": 0.7},
                "correlate": ["proton,B"],
            }
        return cb.analyze(tiny(**options), estimator="moments", min_events=1)

    found = result_of(spelling)
    assert_same_rows(result_of("q > 0 and good"), found)
    assert any("share particles, which correlates them" in note for note in found.notes)
    with pytest.raises(cb.InputError, match="A particle has one efficiency"):
        result_of(spelling, 0.5)


def test_an_efficiency_may_have_the_mask_of_its_count():
    masked, plain = (
        tiny(protons=n, proton_efficiency=e) for n, e in (("q[good] > 0", "e[good]"), ("q > 0 and good", "e"))
    )
    assert_same_rows(cb.analyze(masked), cb.analyze(plain))


def test_a_late_efficiency_knows_only_the_limits_that_the_table_has_recorded(cli):
    write_hadrons("events.root", 300, 1)
    flags = ["--multiplicity", "forward", "--y-max", 0.3, "--scan", "y_max=0.1"]
    cli("fill", "events.root", *flags, "-o", "plain.root")
    late = ["--proton-efficiency", "1 - y_max"]
    assert "There is no branch 'y_max'" in cli("analyze", "plain.root", *late, status=2).err
    flags += ["--protons", "pid == 2212 and abs(y) < y_max"]
    cli("fill", "events.root", *flags, "-o", "table.root")
    assert cli("analyze", "table.root", *late).out == cli("analyze", "events.root", *flags, *late).out


def test_two_collections_share_no_tracks():
    """Their lengths agree in the last event, which is a chunk of its own."""
    write_tree("two.root", {name: TINY[name] for name in ("multiplicity", "q", "other")})
    options = {"count_efficiency": {"A": 0.5, "B": 0.8}, "correlate": ["A,B"]}
    table = cb.fill("two.root", cb.Selection(count={"A": "q > 0", "B": "other > 0"}, **options), chunk_size=3)
    covariance = np.cov([1, 1, 0, 2], [1, 0, 2, 3], bias=True)[0, 1] / 0.5 / 0.8
    assert cb.analyze(table, estimator="moments", min_events=1).get("C(1,1)").value == pytest.approx(covariance)


def test_baryon_number_and_strangeness_agree_with_the_particle_data_group():
    hadrons = [p for p in particle.Particle.findall() if p.pdgid.is_hadron and p.quarks.isalpha() and p.pdgid.A is None]
    ids = np.array([int(p.pdgid) for p in hadrons])
    assert len(ids) > 300
    assert properties_of("strangeness", ids).tolist() == [p.quarks.count("S") - p.quarks.count("s") for p in hadrons]
    assert properties_of("baryon", ids).tolist() == [
        sum(1 if q.islower() else -1 for q in p.quarks) / 3 for p in hadrons
    ]
    # Nucleons, K⁰S, K⁰L, φ, γ, e, a deuteron, an anti-hypertriton and gold.
    others = np.array([2212, -2112, 310, 130, 333, 22, -11, 1000010020, -1010010030, 1000791970])
    assert properties_of("baryon", others).tolist() == [1, -1, 0, 0, 0, 0, 0, 2, -3, 197]
    assert properties_of("strangeness", others.astype(float)).tolist() == [0] * 8 + [1, 0]


@pytest.mark.parametrize(("name", "baryons"), [("urqmd_unigen.root", 394), ("urqmd.f14.gz", 418), ("delphes.root", 2)])
def test_a_generators_events_conserve_baryon_number(name, baryons):
    table = cb.fill(shared_file(name), cb.Selection(count={"B": "baryon(pid)"}))
    assert cb.analyze(table, order=1).get("C1", species="B").value == pytest.approx(baryons)


def test_a_count_takes_final_particles_unless_it_speaks_of_their_status():
    events = {name: [[1.0] * 4] * 2 for name in ("px", "py", "pz")} | {"pid": [[2212, 2, 3122, 2212]] * 2}
    count = {"B": "baryon(pid)", "decayed": "pid == 3122 and status == 2", "sum": "sum(pid == 2212)"}
    count |= {
        "masked": "baryon(pid[px > 0])",
        "len": "len(pid[pid > 0])",
        "inner": "abs(len(px) > 0 ? sum(charge(pid)) : 0)",
    }
    selection = cb.Selection(count=count, define={"final": "status == 1"})
    result = cb.analyze(cb.CBWCProcessor(selection).process(events | {"status": [[4, 2, 2, 1]] * 2}), order=1)
    assert [result.get("C1", species=name).value for name in count] == [1] * 6
    assert any("Only final particles enter B, sum, masked, len, inner." in note for note in result.notes)


def test_an_unknown_particle_matters_only_inside_the_acceptance():
    events = {"multiplicity": [1], "pid": [[2212, 0]], "y": [[0.1, 0.9]]}
    count = {"B": "baryon(pid) * (abs(y) < y_max)"}
    assert cb.analyze(cb.CBWCProcessor(cb.Selection(count=count)).process(events)).get("C1").value == 1
    with pytest.raises(cb.InputError, match=r"count B: .*id 0 has no known baryon number \(entry 0, track 1\)"):
        cb.CBWCProcessor(cb.Selection(count=count, y_max=1)).process(events)


def test_tables_add_however_the_events_are_divided(cli):
    paths = [write_hadrons(f"{seed}.root", 1500, seed) for seed in (1, 2)]
    selection = cb.Selection(**CHARGES, volume="round(20 * volume)")
    whole = cb.fill(paths, selection)
    for path in paths:
        cb.fill(path, selection, output=f"table_{path}")
    cli("merge", "table_2.root", "table_1.root", "-o", "merged.root")
    expected = cb.analyze(whole, order=6)
    others = [cb.CountTable.load("merged.root"), cb.fill(paths, selection, workers=2, chunk_size=400)]
    for table in [*others, pickle.loads(pickle.dumps(whole))]:
        assert table == whole
        assert_same_rows(expected, cb.analyze(table, order=6), rel=1e-8)
    assert whole != cb.fill(paths, replace(selection, count_efficiency={"B": 0.9, "S": 0.9}))


@needs("ROOT")
def test_hadd_adds_them():
    paths = [write_hadrons(f"{seed}.root", 500, seed) for seed in (1, 2)]
    for path in paths:
        cb.fill(path, cb.Selection(**CHARGES), output=f"table_{path}")
    hadd("sum.root", "table_1.root", "table_2.root")
    assert_same_rows(cb.analyze(cb.fill(paths, cb.Selection(**CHARGES))), cb.analyze("sum.root"), rel=1e-8)


def test_a_file_without_events_adds_nothing():
    write_tree("empty.root", {name: ak.Array(TINY[name])[:0] for name in ("multiplicity", "q")})
    write_tree("full.root", {name: TINY[name] for name in ("multiplicity", "q")})
    selection = cb.Selection(count={"Q": "q"})
    empty, full = (cb.fill(name, selection) for name in ("empty.root", "full.root"))
    assert empty + full == full + empty == full
    assert cb.analyze(empty + full).get("C2/Skellam", method="full").value == pytest.approx(11 / 12 / (9 / 4))


def test_ten_times_the_events_make_a_table_under_three_times_as_large():
    for events in (2000, 20_000):
        cb.fill(write_hadrons("events.root", events, 1), cb.Selection(**CHARGES), output=f"{events}.root")
    assert Path("20000.root").stat().st_size < 3 * Path("2000.root").stat().st_size


def test_scans_and_variations_give_the_numbers_of_separate_runs():
    path = write_hadrons("events.root", 2000, 1)
    lower = {"count_efficiency": {"B": "0.9 * eff", "S": "0.9 * eff"}}
    table = cb.fill(
        path, cb.Selection(**CHARGES, scan={"y_max": [0.2, 0.8]}, variations={"efficiency": {"low": lower}})
    )
    result = cb.analyze(table, systematics="rms")
    assert_same_rows(cb.analyze(cb.fill(path, cb.Selection(**CHARGES, y_max=0.8))), result.scan[0.8])
    varied = cb.analyze(cb.fill(path, cb.Selection(**CHARGES | lower, y_max=0.2))).get("rho", species="B,S")
    row = result.scan[0.2].get("rho", species="B,S")
    assert row.systematic == pytest.approx(abs(varied.value - row.value))


def test_tables_of_different_windows_or_species_do_not_add():
    narrow, wide = (tiny(count={"Q": "q * (e < y_max)"}, y_max=limit) for limit in (0.6, 1))
    with pytest.raises(cb.InputError, match=r"acceptance y_max is 0\.6 in one and 1\.0 in the other"):
        narrow + wide
    with pytest.raises(cb.InputError, match=r"different species and pairs.*Q against K"):
        cb.merge([narrow, tiny(count={"K": "n"})], force=True)
    with pytest.raises(cb.InputError, match=r"Q \(charge\) against Q \(number\)"):
        cb.merge([narrow, tiny(count={"Q": "n"})], force=True)


def test_a_config_serves_the_fill_and_the_saved_table(cli):
    write_hadrons("events.root", 500, 1)
    Path("a.toml").write_text(
        'multiplicity = "forward"\ny_max = 0.4\ncorrelate = ["B,S", ["proton", "K+"]]\nproton_efficiency = 0.9\n'
        '[count]\nB = "baryon(pid) * (abs(y) < y_max)"\nS = "strangeness(pid)"\n"K+" = "pid == 321"\n'
        '[count_efficiency]\n"K+" = 0.7\n'
    )
    cli("fill", "events.root", "--config", "a.toml", "-o", "table.root")
    assert (
        cli("analyze", "table.root", "--config", "a.toml").out
        == cli("analyze", "events.root", "--config", "a.toml").out
    )
    assert "B and S" in cli("analyze", "table.root", "--species", "B, S").out
    for flags, message in (
        (["--y-max", 0.5], "filled with y_max = 0.4"),
        (["--count", "S=baryon(pid)"], "filled with count S = strangeness(pid)"),
        (["--count-efficiency", "S=0.5"], "filled without count_efficiency S"),
        (["--correlate", "B,K+"], "filled without correlate B,K+"),
        (["--proton-efficiency", 0.8], "pair with protons"),
    ):
        assert message in cli("analyze", "table.root", "--config", "a.toml", *flags, status=2).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        *((["--count", f"{name}=n"], "is taken") for name in ("proton", "Net", "mixed", "antiprotons")),
        *((["--count", f"{name}=n"], "cannot name a species") for name in ("", "a,b", "@a", "x" * 41)),
        (["--count", "B=n", "--count", "B=m"], "one name twice"),
        (["--count", "B=0.5 * (q > 0)"], "The charge 0.5 is not a whole number"),
        (["--count", "kaons=n", "--count-efficiency", "kaon=0.5"], "Did you mean kaons?"),
        (["--count", "B=n", "--count-efficiency", "B=1.2"], "must lie in (0, 1]"),
        (["--count-efficiency", "proton=0.5"], "--proton-efficiency"),
        (["--count", "B=n", "--correlate", "B,S"], "There is no species 'S'"),
        (["--protons", "n", "--correlate", "proton,antiproton"], "There is no species 'antiproton'"),
        (["--count", "B=n", "--correlate", "B,B"], "two different species"),
        (["--count", "B=n", "--correlate", "B,net", "--correlate", "net,B"], "given twice"),
        (["--correlate", "proton"], "is no pair"),
        ([flag for n in range(21) for flag in ("--count", f"x{n}=n")], "the limit is 20"),
        (["--count", "B=n", "--histogram", "h"], "needs events"),
    ],
)
def test_bad_options_are_refused_before_any_file_is_opened(cli, flags, message):
    assert message in cli("analyze", "missing.root", *flags, status=2).err


def test_an_unknown_species_to_show_is_refused_before_the_events_are_read(cli):
    printed = cli("analyze", SAMPLES / "toy.root", "--count", "B=no_such_branch", "--species", "b", status=2).err
    assert "There is no species 'b'. Available: proton; antiproton; net; mixed; B." in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": {"Q": "q / 3"}}, r"count Q: The charge 0\.333+ in entry 0, track 0 is not a whole number"),
        ({"count": {"Q": "e * good"}}, r"The charge 0\.5 in entry 0, track 0"),
        ({"count": {"Q": "n / 2"}}, r"The count 0\.5 in entry 0 is not"),
        ({"count": {"Q": "n - m"}, "count_efficiency": {"Q": 0.8}}, "Give it as a sum over tracks"),
        ({"count": {"Q": "q[0] + n"}, "cut": "n > 0", "count_efficiency": {"Q": "e"}}, "must be a condition on those"),
        ({"count": {"Q": "q[-1]"}, "cut": "n > 0", "count_efficiency": {"Q": 0.8}}, "Q is negative in entry 0"),
        ({"count": {"Q": "q"}, "count_efficiency": {"Q": "2 * e"}}, r"count_efficiency Q: .* 1\.6 in entry 0, track 1"),
        (
            {"count": {"A": "q", "B": "q < 0"}, "count_efficiency": {"A": "e", "B": 0.8}, "correlate": ["A,B"]},
            r"A and B .* entry 3, track 2, but give it the efficiencies 0\.5 and 0\.8",
        ),
        (
            {"protons": "q == 2", "count": {"Q": "q"}, "count_efficiency": {"Q": "e"}, "correlate": ["proton,Q"]},
            r"protons and Q .* efficiencies 1 and 0\.5",
        ),
        ({"count": {"Q": "q"}, "correlate": ["proton,Q"]}, "--protons is needed"),
        (
            {"count": {"A": "n * (m > 0)", "B": "n"}, "count_efficiency": {"A": 0.5, "B": 0.5}, "correlate": ["A,B"]},
            "The correction of A and B must know which particles",
        ),
        ({"count": {"Q": "q"}, "y_max": 0.3}, "no expression uses it"),
        ({"count": {"Q": "q"}, "variations": {"a": {"b": {"count": {"Q": "n"}}}}}, "a/b: Q is a number of particles"),
        ({"count": {"Q": "q"}, "variations": {"a": {"b": {"count": {"K": "n"}}}}}, "has no count 'K'"),
    ],
)
def test_what_only_the_events_show_is_refused_with_its_place(options, message):
    with pytest.raises(cb.InputError, match=message):
        tiny(**options)
