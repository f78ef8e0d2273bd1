"""What systematic uncertainties cost: 100 trials, and variations with a scan and a fit of the pile-up."""

from dataclasses import replace

import detector
from measuring import alternate, fresh, header, ignore, median, ratio, row
from waiting import SYSTEM, command

import cbwc_hep as cb

TRIALS = 100
CLASSES = [0, 5, 10, 20, 30, 40, 50, 60, 70, 80]
EFFICIENCY = "scale * (0.9 - 0.4 * exp(-pt))"


def fill_trials(folder):
    """The candidates' three sources have 125 combinations. The table is kept for its analysis."""
    selection = replace(detector.selection(folder, "scale * eff(pt, y)", varied=True), trials=TRIALS)

    def keep(table):
        table.save(folder / "trials.root")

    return lambda: cb.fill(folder / "candidates.root", selection, progress=False), keep


def analyse(path, options):
    table = cb.CountTable.load(path)
    return lambda: cb.analyze(table, percentiles=CLASSES, **options), ignore


def make_pile_up(path, events):
    """Au+Au with 1% of double collisions, four variations and a scan of three windows."""
    toy = path.with_name("pile_up_toy.root")
    model = cb.Model(k=50, nu=10, mu=275, lam=12, nubar=3, lambar=4)
    cb.generate(model, toy, events=events, seed=1, tracks=True, system="Au+Au", energy=39, pileup=0.01, progress=False)
    changes = {"scale": (0.95, 1.05), "lowest": (0.45, 0.5)}
    selection = cb.Selection(
        protons="pid == 2212 and lowest < pt < 2 and abs(y) < y_max",
        antiprotons="pid == -2212 and lowest < pt < 2 and abs(y) < y_max",
        proton_efficiency=EFFICIENCY,
        antiproton_efficiency=EFFICIENCY,
        define={"scale": 1, "lowest": 0.4},
        variations={key: {str(value): {"define": {key: value}} for value in changes[key]} for key in changes},
        scan={"y_max": [0.1, 0.3, 0.4]},
    )
    cb.fill(toy, selection, progress=False).save(path)
    toy.unlink()


def main(folder, scale, repeats):
    fresh(detector.make, folder, int(1e6 * scale))
    plain, trials = alternate([(detector.ours, folder), (fill_trials, folder)], min(repeats, 2))
    (analysis,) = alternate([(analyse, folder / "trials.root", {})], min(repeats, 2))
    header(f"{TRIALS} trials", "CPU time", "in plain fills", "peak memory")
    for name, measured in (("fill", trials), ("analysis", analysis)):
        cpu = measured.seconds.cpu
        row(name, median(cpu), ratio(cpu, plain.seconds.cpu), f"{measured.memory:.0f} MB")

    table = folder / "pile_up.root"
    if not table.exists():
        fresh(make_pile_up, table, int(3e5 * scale))
    words = ["analyze", table.resolve(), "--percentiles", ",".join(map(str, CLASSES))]
    cache = (folder / "cache").resolve()
    runs = {
        "the command, with `--system`": [
            (command, [*words, *SYSTEM, *more], cache) for more in ([], ["--pileup", "fit"])
        ],
        "`cb.analyze` alone, without a Glauber fit": [(analyse, table, more) for more in ({}, {"pileup": "fit"})],
    }
    header("4 variations in 4 windows", "without pile-up", "with its fit", "ratio")
    for name, contenders in runs.items():
        without, fitted = (measured.seconds.cpu for measured in alternate(contenders, min(repeats, 3)))
        row(name, median(without), median(fitted), ratio(fitted, without))
