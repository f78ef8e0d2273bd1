"""The canonical baseline, against direct sums over the numbers of baryons and of counted particles."""

import numpy as np
import pytest
from helpers import cumulants
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import cbwc_hep as cb


def table_with_means(protons, antiprotons, multiplicity=5, events=1000):
    """Events whose means are exactly these, if they have at most three decimals."""
    counts = (np.diff(np.rint(mean * np.arange(events + 1))) for mean in (protons, antiprotons))
    return cb.CountTable.from_arrays([multiplicity] * events, *counts)


def direct(net, pairs, share, antishare):
    """The joint distribution ``[N, Nbar]``."""
    n = np.arange(200)

    def distribution(log_z2):
        return special.softmax(n * log_z2 - special.gammaln(n + 1) - special.gammaln(net + n + 1))

    p = distribution(optimize.brentq(lambda x: distribution(x) @ n - pairs, -9, 12, xtol=1e-14)) if pairs else n == 0
    return np.einsum(
        "n,ni,nj->ij", p, stats.binom.pmf(n, net + n[:, None], share), stats.binom.pmf(n, n[:, None], antishare)
    )


def cumulants_of(p, x):
    mean = np.sum(p * x)
    m2, m3, m4, m5, m6 = (np.sum(p * (x - mean) ** k) for k in range(2, 7))
    return [mean, m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2, m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3]


@pytest.mark.parametrize(
    "gas", [(350, 20, 0.068, 0.106), (0, 60, 0.1, 0.1), (200, 0, 0.2, 0.2), (0, 0.4, 0.5, 1), (3, 2, 1, 1)]
)
def test_against_direct_sums(gas):
    net, pairs, share, antishare = gas
    table = table_with_means((net + pairs) * share, pairs * antishare)
    result = cb.analyze(table, order=6, baryon_share=share, antibaryon_share=antishare)
    joint, (n, nbar) = direct(*gas), np.indices((200, 200))
    for species, x in (("proton", n), ("antiproton", nbar), ("net", n - nbar)):
        found = cumulants(result, 6, species=species, method="canonical")
        assert found == pytest.approx(cumulants_of(joint, x), rel=1e-7, abs=1e-7)
    c1, c2, *_ = cumulants_of(joint, n)
    assert result.get("F2/F1", species="proton", method="canonical").value == pytest.approx(c2 / c1 - 1)
    covariance = np.sum(joint * n * nbar) - c1 * np.sum(joint * nbar)
    assert result.get("C(1,1)", method="canonical").value == pytest.approx(covariance, abs=1e-9)


def test_more_antibaryons_than_baryons_mirror_the_odd_orders():
    results = [cb.analyze(table_with_means(*means), baryon_share=0.1) for means in ((6, 5), (5, 6))]
    first, second = (cumulants(result, method="canonical") for result in results)
    assert first == pytest.approx(second * [-1, 1, -1, 1])


def test_the_errors_are_the_spread_of_repeated_samples():
    model = cb.Model(k=3, nu=9, mu=5, nubar=4)
    results = [
        cb.analyze(cb.sample(model, events=300, seed=seed), order=3, bin_width=99, baryon_share=0.3)
        for seed in range(80)
    ]
    values, errors = ([cumulants(r, 3, field, method="canonical") for r in results] for field in ("value", "error"))
    assert np.mean(errors, axis=0) == pytest.approx(np.std(values, axis=0), rel=0.2)


def test_a_share_for_each_class_and_the_plot(cli):
    (table_with_means(40, 0, 9) + table_with_means(10, 0, 2)).save("table.root")
    printed = cli("analyze", "table.root", "--edges", "0,5", "--baryon-share", "0.2,10%", "-o", "r.json").out
    result = cb.Result.load("r.json")
    assert [row.value for row in result.select("C2/C1", method="canonical")] == pytest.approx([0.8, 0.9])
    assert "Protons, canonical" in printed
    level = cb.plot.centrality(result, "C2/C1", ax=Figure().subplots()).artists["canonical baseline"]
    assert level.get_ydata()[::3] == pytest.approx([0.8, 0.9])


def test_npart_as_the_net_baryon_number():
    events = {"percent": np.linspace(0, 10, 100, endpoint=False), "n": np.full(100, 30), "nbar": np.full(100, 2)}
    table = cb.CBWCProcessor(cb.Selection(centrality="percent", protons="n", antiprotons="nbar")).process(events)
    options = {"percentiles": [0, 10], "system": "Au+Au", "energy": 19.6}
    result = cb.analyze(table, baryon_share="npart", **options)
    share = 28 / result.classes[0].npart
    row = result.get("C2/Skellam", method="canonical")
    assert row.value == pytest.approx(1 - share)
    assert row.error == pytest.approx(share * result.classes[0].npart_error / result.classes[0].npart, rel=1e-3)
    with pytest.raises(cb.InputError, match="hold only 394"):
        cb.analyze(table, baryon_share=0.05, **options)


def test_npart_with_a_share_of_the_antibaryons():
    """Two antiprotons at a share of 5% are 40 antibaryons, so there are Npart + 40 baryons."""
    events = {"percent": np.linspace(0, 10, 100, endpoint=False), "n": np.full(100, 30), "nbar": np.full(100, 2)}
    table = cb.CBWCProcessor(cb.Selection(centrality="percent", protons="n", antiprotons="nbar")).process(events)
    options = {"percentiles": [0, 10], "system": "Au+Au", "energy": 19.6, "order": 6}
    result = cb.analyze(table, baryon_share="npart", antibaryon_share=0.05, **options)
    npart = result.classes[0].npart
    # The direct sum needs a whole net number. The cumulants change so slowly with it that two neighbours tell them.
    n, nbar = np.indices((200, 200))
    below, above = (
        cumulants_of(direct(net, 40, 30 / (net + 40), 0.05), n - nbar) for net in (int(npart), int(npart) + 1)
    )
    expected = np.add(below, npart % 1 * np.subtract(above, below))
    assert cumulants(result, 6, method="canonical") == pytest.approx(expected, abs=1e-3)


def test_in_a_scan_the_share_follows_the_yield():
    selection = cb.Selection(protons="n * width", define={"width": 2}, scan={"width": [1, 3]})
    table = cb.CBWCProcessor(selection).process({"multiplicity": [5] * 20, "n": [9, 11] * 10})
    scan = cb.analyze(table, order=2, baryon_share=0.2).scan
    assert [scan[width].get("C2/C1", method="canonical").value for width in (1, 3)] == pytest.approx([0.9, 0.7])
    with pytest.raises(cb.InputError, match="width=3.*more than all"):
        cb.analyze(table, baryon_share=0.8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baryon_share": 0}, "above 0"),
        ({"baryon_share": 1.2}, "at most 1"),
        ({"baryon_share": [0.1, 0.2]}, "2 values, for 1 classes"),
        ({"baryon_share": "npart"}, "--system"),
        ({"antibaryon_share": 0.1}, "needs baryon_share"),
    ],
)
def test_bad_shares(toy_table, options, message):
    with pytest.raises(cb.InputError, match=message):
        cb.analyze(toy_table, **options)
