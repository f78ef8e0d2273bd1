"""A reduced tree of proton candidates, with a per-track efficiency and a dozen variations."""

from functools import partial
from multiprocessing import get_context

import awkward as ak
import hist
import numpy as np
import uproot
from measuring import alternate, fresh, header, ignore, median, ratio, row
from workloads import rewrite

import cbwc_hep as cb

BRANCHES = ("refmult", "pt", "y", "charge", "dca", "hits")
DEFAULT = {"max_dca": 1.0, "min_hits": 20, "scale": 1.0}
VARIED = {"max_dca": (0.8, 0.9, 1.1, 1.2), "min_hits": (15, 18, 22, 25), "scale": (0.95, 0.98, 1.02, 1.05)}
FAMILY = 500

# For each selection, species and multiplicity: the coefficients of tⁿ in Lʲ/j! with L = log Y, and all Yᵢ·Yⱼ.
_LOOP = """
#pragma cling optimize(3)
std::vector<double> count_candidates(const char *path, const char *map_path, std::vector<std::vector<double>> cuts) {
    constexpr int N = 8, WIDTH = 36 + 55, BINS = 1024;
    double c[N + 1][N + 2] = {{}, {1, 1}};  // of tⁿ·qᵐ in one particle's L, with q = 1/ε − 1
    for (int n = 1; n < N; n++)
        for (int m = 1; m <= n + 1; m++) c[n + 1][m] = -(m * c[n][m] + (m - 1) * c[n][m - 1]) / (n + 1);
    TFile maps(map_path), file(path);
    auto map = maps.Get<TH2D>("map"); auto tree = file.Get<TTree>("events");
    int size, refmult; float pt[200], y[200], dca[200]; short charge[200], hits[200]; double efficiency[200];
    tree->SetBranchAddress("n", &size); tree->SetBranchAddress("refmult", &refmult); tree->SetBranchAddress("pt", pt);
    tree->SetBranchAddress("y", y); tree->SetBranchAddress("dca", dca); tree->SetBranchAddress("hits", hits);
    tree->SetBranchAddress("charge", charge);
    std::vector<double> sums(cuts.size() * 3 * BINS * WIDTH), moments(cuts.size() * 5);
    for (Long64_t entry = 0, entries = tree->GetEntries(); entry < entries; entry++) {
        tree->GetEntry(entry);
        for (int i = 0; i < size; i++)
            efficiency[i] = pt[i] > 0.4 && pt[i] < 2 && std::abs(y[i]) < 0.5
                ? map->GetBinContent(map->FindFixBin(pt[i], y[i])) : 0;
        for (size_t v = 0; v < cuts.size(); v++) {
            double odds[2][N + 1] = {}, logs[2][N + 1] = {};
            for (int i = 0; i < size; i++) {
                if (!(efficiency[i] > 0 && dca[i] < cuts[v][0] && hits[i] > cuts[v][1])) continue;
                double q = 1 / (cuts[v][2] * efficiency[i]) - 1, power = 1;
                for (int m = 0; m <= N; m++, power *= q) odds[charge[i] < 0][m] += power;
            }
            for (int s = 0; s < 2; s++) for (int n = 1; n <= N; n++) for (int m = 0; m <= n; m++)
                logs[s][n] += c[n][m] * odds[s][m];
            for (int s = 0; s < 3; s++) {
                double L[N + 1][N + 1], Y[N + 2] = {1}, *out = &sums[((v * 3 + s) * BINS + refmult) * WIDTH];
                for (int n = 1; n <= N; n++)
                    *out++ += Y[n] = L[1][n] = s < 2 ? logs[s][n] : logs[0][n] + (n % 2 ? -1 : 1) * logs[1][n];
                Y[N + 1] = logs[0][1] + logs[1][1];
                for (int j = 2; j <= N; j++) for (int n = j; n <= N; n++) {
                    double total = 0;
                    for (int i = 1; i <= n - j + 1; i++) total += L[1][i] * L[j - 1][n - i];
                    *out++ += L[j][n] = total / j; Y[n] += L[j][n];
                }
                for (int i = 0; i < N + 2; i++) for (int j = i; j < N + 2; j++) *out++ += Y[i] * Y[j];
            }
        }
    }
    for (size_t v = 0; v < cuts.size(); v++) for (int m = 0; m < BINS; m++) for (int n = 0; n < 5; n++)
        moments[v * 5 + n] += sums[((v * 3 + 2) * BINS + m) * WIDTH + 36 + n] * std::tgamma(n + 1);
    return moments;
}
"""


def make(folder, events):
    rng = np.random.default_rng(1)
    with uproot.recreate(folder / "maps.root") as file:
        histogram = hist.Hist.new.Reg(32, 0.4, 2.0).Reg(10, -0.5, 0.5).Double()
        pt, y = histogram.axes.centers
        histogram[...] = 0.9 - 0.4 * np.exp(-pt) - 0.1 * y**2
        file["map"] = histogram
        for i in range(FAMILY):
            file[f"member_{i}"] = histogram * (1 - 1e-4 * i)
    if (folder / "candidates.root").exists():
        return
    sizes = rng.poisson(20, events)
    n = sizes.sum()
    tracks = {
        "pt": rng.gamma(4, 0.25, n).astype("f4"),
        "y": rng.uniform(-0.6, 0.6, n).astype("f4"),
        "charge": rng.choice([1, -1], n, p=[0.8, 0.2]).astype("i2"),
        "dca": rng.exponential(0.4, n).astype("f4"),
        "hits": rng.integers(12, 46, n).astype("i2"),
    }
    columns = {"refmult": rng.integers(0, FAMILY, events, "i4"), "track": ak.unflatten(ak.zip(tracks), sizes)}
    with uproot.recreate(folder / "raw.root", compression=None) as file:
        types = {"refmult": "int32", "track": columns["track"].type.content}
        file.mktree("events", types, counter_name=lambda _: "n", field_name=lambda _, name: name).extend(columns)
    rewrite(folder / "raw.root", folder / "candidates.root", ("n", *BRANCHES), "ttree")
    (folder / "raw.root").unlink()


def selection(folder, efficiency=None, varied=False):
    good = "0.4 < pt < 2 and abs(y) < 0.5 and dca < max_dca and hits > min_hits"
    options = {"multiplicity": "refmult", "protons": f"{good} and charge > 0", "antiprotons": f"{good} and charge < 0"}
    if efficiency:
        name = "member_{}" if "refmult" in efficiency else "map"
        options |= {"proton_efficiency": efficiency, "antiproton_efficiency": efficiency}
        options["map"] = {"eff": f"{folder}/maps.root:{name}"}
    if varied:
        options["variations"] = {key: {str(v): {"define": {key: v}} for v in VARIED[key]} for key in VARIED}
    return cb.Selection(define=DEFAULT, **options)


def ours(folder, efficiency=None, varied=False, workers=1):
    def run():
        chosen = selection(folder, efficiency, varied)
        return cb.fill(folder / "candidates.root", chosen, workers=workers, progress=False)

    def moments(table):
        result = cb.analyze(table)
        return [result.get(f"M{n}", method="full").value for n in range(1, 5)]

    return run, moments


def side_by_side(folder, efficiency):
    """Two whole runs at once, each on one worker. They share nothing, and so show what the machine allows."""
    run, _ = ours(folder, efficiency, True)
    run()  # The processes inherit the compiled loops.

    def both():
        processes = [get_context("fork").Process(target=run) for _ in range(2)]
        for process in processes:
            process.start()
        for process in processes:
            process.join()
            assert process.exitcode == 0

    return both, ignore


def compiled(folder, varied):
    import ROOT

    ROOT.gInterpreter.Declare(_LOOP)
    cuts = [DEFAULT, *(DEFAULT | {key: v} for key in VARIED for v in VARIED[key] if varied)]
    paths = [str(folder / name) for name in ("candidates.root", "maps.root")]

    def moments(sums):
        events, *powers = list(sums)[:5]
        return np.divide(powers, events)

    return partial(ROOT.count_candidates, *paths, [list(map(float, cut.values())) for cut in cuts]), moments


def main(folder, scale, repeats):
    fresh(make, folder, int(1e6 * scale))
    efficiency = "scale * eff(pt, y)"
    contenders = {
        "plain fill": (ours, folder),
        "efficiency": (ours, folder, efficiency),
        "efficiency, C++ loop": (compiled, folder, False),
        "12 variations": (ours, folder, efficiency, True),
        "12 variations, C++ loop": (compiled, folder, True),
        "12 variations, 2 workers": (ours, folder, efficiency, True, 2),
        f"a family of {FAMILY} maps": (ours, folder, "scale * eff(refmult, pt, y)"),
    }
    *measurements, both = alternate([*contenders.values(), (side_by_side, folder, efficiency)], repeats)
    measured = dict(zip(contenders, measurements, strict=True))
    plain = measured["plain fill"].seconds
    header("candidates", "wall time", "CPU time", "CPU time in plain fills", "peak memory")
    for name, (seconds, _, memory) in measured.items():
        is_one_process_of_ours = "C++" not in name and "workers" not in name
        peak = f"{memory:.0f} MB" if is_one_process_of_ours else ""
        row(name, median(seconds.wall), median(seconds.cpu), ratio(seconds.cpu, plain.cpu), peak)

    header("speed of", "over", "ratio")
    for name in ("efficiency", "12 variations"):
        own, loop = measured[name], measured[f"{name}, C++ loop"]
        np.testing.assert_allclose(own.summary, loop.summary, rtol=1e-9, err_msg="The C++ loop's moments differ")
        row(name, "the best run of the C++ loop", ratio(loop.seconds.wall.min(), own.seconds.wall))
    one, two = (measured[name].seconds.wall for name in ("12 variations", "12 variations, 2 workers"))
    row("12 variations on 2 workers", "1 worker", ratio(one, two))
    row("two separate runs of 12 variations, side by side", "one after the other", ratio(2 * one, both.seconds.wall))
