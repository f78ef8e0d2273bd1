"""The options, in the groups that commands share. Each has the name of its Python keyword."""

from typing import Any

import click
from click import Option


class Count(click.ParamType):
    """A whole number, which may be written as 1e6."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text = str(value).strip()
        try:
            if text.lstrip("+-").isdigit():
                return int(text)
            if float(text).is_integer():
                return int(float(text))
        except ValueError:
            pass
        self.fail(f"{value!r} is not a whole number.", param, ctx)


class Numbers(click.ParamType):
    name = "A,B,..."

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[float]:
        parts = value if isinstance(value, list) else str(value).replace(",", " ").split()
        try:
            numbers = [float(str(part).removesuffix("%")) for part in parts]
        except ValueError:
            self.fail(f"{value!r} is not a list of numbers, such as 0,5,10.", param, ctx)
        return [int(number) if number.is_integer() else number for number in numbers]


class Assignment(click.ParamType):
    name = "assignment"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, str]:
        name, equals, text = str(value).partition("=")
        if not equals or text.startswith("="):
            self.fail(f"{value!r} is not of the form NAME=VALUE.", param, ctx)
        return name.strip(), text.strip()


def _option(flags: str, text: str, **settings: Any) -> Option:
    """An option whose default is left to the Python function."""
    return Option(flags.split(), help=text, **settings)


def _flag(flags: str, text: str) -> Option:
    return _option(flags, text, is_flag=True, default=None)


def _choice(flags: str, text: str, *choices: str, **settings: Any) -> Option:
    return _option(flags, text, type=click.Choice(choices, case_sensitive=False), **settings)


_COUNT = Count()

MODEL = [
    _option(
        "--preset", "figure1, or a hadron-gas stand-in: 7.7GeV, 39GeV, LHC. Other options change it.", metavar="NAME"
    ),
    _option("--k", "Shape of the Gamma-distributed volume; inf for a fixed volume.", type=float),
    _option("--nu", "Mean number of primordial protons.", type=float),
    _option("--mu", "Mean number of primordial pions.", type=float),
    _option("--lam", "Mean number of resonances that give a proton and a pion.", type=float),
    _option("--nubar", "Mean number of primordial antiprotons.", type=float),
    _option("--lambar", "Mean number of antiresonances.", type=float),
]

SELECTION = [
    _option("--tree", "Tree name, path or pattern, such as 'DF_*/O2udcollision'.", metavar="NAME"),
    _option("--multiplicity", "The multiplicity. A per-track condition is counted.", metavar="EXPR"),
    _option("--protons", "The number of protons, or a condition on tracks.", metavar="EXPR"),
    _option("--antiprotons", "The same for antiprotons.", metavar="EXPR"),
    _option("--net", "The net-proton number, if the file has nothing else.", metavar="EXPR"),
    _option("--cut", "A condition on events.", metavar="EXPR"),
    _option("--define", "Name an expression. May be repeated.", type=Assignment(), multiple=True, metavar="NAME=EXPR"),
    _option("--histogram", "Read this TH1, TH2 or TH3. The counts then name axes: x, y, z.", metavar="NAME"),
    _option("--proton-efficiency", "A number, or an expression in the multiplicity or the track.", metavar="EXPR"),
    _option("--antiproton-efficiency", "The same for antiprotons.", metavar="EXPR"),
    _option("--map", "Make a histogram callable.", type=Assignment(), multiple=True, metavar="NAME=FILE:HIST"),
    _option("--volume", "A simulation's true volume, for diagnose.", metavar="EXPR"),
    _option("--pt-min", "Default acceptance: lowest (anti)proton pT.  [0.4]", type=float),
    _option("--pt-max", "Default acceptance: highest (anti)proton pT.  [2]", type=float),
    _option("--y-max", "Default acceptance: largest (anti)proton |y|.  [0.5]", type=float),
    _option("--eta-max", "Default acceptance: largest |eta| in the multiplicity.  [1]", type=float),
    _flag("--every-entry", "Take each entry of a generator's file as one final event."),
]

FORCE = [_flag("--force", "Accept repeated entries, different selections and histogram overflow, with a note.")]

READING = [
    _option("--workers", "Local processes.  [1]", type=_COUNT),
    _option("--scheduler", "Run on this dask.distributed scheduler.", metavar="ADDRESS"),
    _option("--chunk-size", "Most entries read at once.  [about 16 MB]", type=_COUNT),
    _flag("--skip-bad-files", "Leave out truncated or corrupt files, and record that."),
    *FORCE,
]

BINNING = [
    _option("--order", "Highest cumulant.  [4]", type=_COUNT),
    _option("--edges", "Lowest multiplicity of each class.", type=Numbers()),
    _option("--percentiles", "Classes by share of events, such as 0,5,10.", type=Numbers()),
    _option("--bin-width", "Width of the multiplicity bins.  [1]", type=_COUNT),
    _choice("--ratios", "Ratios of CBWC cumulants, or CBWC of ratios.  [of-averages]", "of-averages", "per-bin"),
]

STATISTICS = [
    _option("--min-events", "Smaller bins are left out of CBWC.  [10]", type=_COUNT),
    _choice("--estimator", "Unbiased k-statistics, or plug-in moments.  [kstat]", "kstat", "moments"),
    _choice("--errors", "How statistical errors are found.  [delta]", "delta", "bootstrap"),
    _option("--resamples", "Bootstrap resamples.  [400; diagnose 200]", type=_COUNT),
    _option("--seed", "Bootstrap seed.  [0]", type=_COUNT),
]

WEIGHTS = [_option("--weights", "Weight events by an expression in the multiplicity.", metavar="EXPR")]
FIT = [_option("--fit-min", "Fit from this multiplicity, above trigger losses.  [0]", type=_COUNT)]

LABEL = [_option("--label", "Experiment and text for the plots, such as 'STAR Preliminary'.", metavar="TEXT")]

RESULTS = [
    _option("-o --output", "Write a .json, .csv or .root file. May be repeated.", multiple=True, metavar="FILE"),
    _option("--plots", "Write PNG and PDF plots and an HTML page here.", metavar="DIR"),
    *LABEL,
    _choice("--species", "What to show; files hold all.  [net]", "proton", "antiproton", "net", "mixed", multiple=True),
]

TABLE = [_option("-o --output", "The table to write.", metavar="TABLE.root")]
RESUME = [_flag("--resume", "Continue an interrupted run with the same output.")]

TOY = [
    _option("--events", "Number of events.", type=_COUNT),
    _option("--seed", "Random seed.  [drawn and printed]", type=_COUNT),
    _flag("--tracks", "Write particles with ids and momenta too."),
    _choice("--format", "How events are stored.  [ttree]", "ttree", "rntuple"),
    _option("--volumes", "gamma, minimum-bias, or FILE.root:HIST.  [gamma]", metavar="NAME"),
    _option("--pair-share", "Share of the primordial pions made in pairs.  [0]", type=float),
    _option("--proton-efficiency", "Keep protons with this chance; with --tracks it may use pt.", metavar="EXPR"),
    _option("--antiproton-efficiency", "The same for antiprotons.", metavar="EXPR"),
]

DEMO = [
    _option("-o --output", "Directory for the files.  [cbwc_demo]", metavar="DIR"),
    _option("--plots", "Directory for the plots.  [the same]", metavar="DIR"),
    _option("--events", "Number of events.  [2e6]", type=_COUNT),
    _option("--seed", "Random seed.  [1]", type=_COUNT),
    *LABEL,
]

CONFIG = [_option("--config", "Read options from a TOML file. Flags win.", metavar="FILE.toml")]
