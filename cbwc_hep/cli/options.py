"""The options, in the topics that commands share. Each has the name of its Python keyword."""

from typing import Any

import click
from click import Option

from .types import Assignment, Count, Fraction, Numbers, Scan


def _option(flags: str, text: str, **settings: Any) -> Option:
    """An option whose default is left to the Python function."""
    return Option(flags.split(), help=text, **settings)


def _flag(flags: str, text: str) -> Option:
    return _option(flags, text, is_flag=True, default=None)


def _choice(flags: str, text: str, *choices: str, **settings: Any) -> Option:
    return _option(flags, text, type=click.Choice(choices, case_sensitive=False), **settings)


class Topic(list[Option]):
    """Options that go to one function together, and under one title in the help."""

    def __init__(self, title: str, *options: Option) -> None:
        super().__init__(options)
        self.title = title


def _expression(flags: str, text: str) -> Option:
    return _option(flags, text, metavar="EXPR")


def _named(flags: str, text: str, metavar: str) -> Option:
    return _option(flags, f"{text} May be repeated.", type=Assignment(), multiple=True, metavar=metavar)


_COUNT = Count()

MODEL = Topic(
    "The model",
    _option(
        "--preset", "figure1, or a hadron-gas stand-in: 7.7GeV, 39GeV, LHC. Other options change it.", metavar="NAME"
    ),
    _option("--k", "Shape of the Gamma-distributed volume; inf for a fixed volume.", type=float),
    _option("--nu", "Mean number of primordial protons.", type=float),
    _option("--mu", "Mean number of primordial pions.", type=float),
    _option("--lam", "Mean number of resonances that give a proton and a pion.", type=float),
    _option("--nubar", "Mean number of primordial antiprotons.", type=float),
    _option("--lambar", "Mean number of antiresonances.", type=float),
)
SOURCE = Topic(
    "Volumes, and sums of collisions",
    _option("--source", "In place of the model, sum collisions from this count table.", metavar="TABLE"),
    _option("--volumes", "gamma, minimum-bias, or FILE.root:HIST; for a source, of its collisions.", metavar="NAME"),
)

SELECTION = (
    Topic(
        "Where the events are",
        _option("--tree", "Tree name, path or pattern, such as 'DF_*/O2udcollision'.", metavar="NAME"),
        _option(
            "--join",
            "A friend tree, or tracks with their index. May be repeated.",
            multiple=True,
            metavar="TREE[:INDEX]",
        ),
        _expression("--event-id", "Rows are particles; consecutive rows with one id are an event."),
        _option("--histogram", "Read this histogram. The counts then name axes: x, y, z.", metavar="NAME"),
        _flag("--every-entry", "Take each entry as one final event, whatever its step or weight."),
    ),
    Topic(
        "What to count",
        _expression("--multiplicity", "The multiplicity. A per-track condition is counted."),
        _expression("--centrality", "A percentile for each event, in place of the multiplicity."),
        _expression("--protons", "The number of protons, or a condition on tracks."),
        _expression("--antiprotons", "The same for antiprotons."),
        _expression("--net", "The net-proton number, if the file has nothing else."),
        _expression("--cut", "A condition on events."),
        _named("--define", "Name an expression.", "NAME=EXPR"),
        _named("--list", "Whole numbers from a file, for: run not in NAME.", "NAME=FILE"),
        _expression("--volume", "A simulation's true volume, for diagnose."),
        _option("--scan", "Also count at each value of an acceptance option or definition.", type=Scan()),
    ),
    Topic(
        "The default acceptance",
        _option("--pt-min", "Lowest (anti)proton pT.  [0.4]", type=float),
        _option("--pt-max", "Highest (anti)proton pT.  [2]", type=float),
        _option("--y-min", "Lowest (anti)proton y.  [-y-max]", type=float),
        _option("--y-max", "Highest (anti)proton y.  [0.5]", type=float),
        _option("--eta-max", "Largest |eta| in the multiplicity.  [1]", type=float),
        _option("--y-cm", "Take y and eta in the frame at this rapidity.  [the file's, or 0]", type=float),
    ),
    Topic(
        "Corrections",
        _expression("--proton-efficiency", "A number, or an expression in the multiplicity or the track."),
        _expression("--antiproton-efficiency", "The same for antiprotons."),
        _named("--map", "Make a histogram, graph or function callable; {} makes a family.", "NAME=FILE:PATH"),
    ),
)
WEIGHTS = Topic("Corrections", _expression("--weights", "Weight events by an expression in the multiplicity."))
PILEUP = Topic(
    "Corrections",
    _option(
        "--pileup", "The share of events that are two collisions, or fit.", type=Fraction("fit"), metavar="FRACTION|fit"
    ),
)

FORCE = Topic("Reading", _flag("--force", "Accept repeated entries, different selections and histogram overflow."))
READING = Topic(
    "Reading",
    _option("--workers", "Local processes.  [1]", type=_COUNT),
    _option("--scheduler", "Run on this dask.distributed scheduler.", metavar="ADDRESS"),
    _option("--chunk-size", "Most entries read at once.  [about 16 MB]", type=_COUNT),
    _flag("--skip-bad-files", "Leave out files that are damaged or lack the tree, and record that."),
    *FORCE,
)
RESUME = Topic("Reading", _flag("--resume", "Continue an interrupted run with the same output."))

BINNING = Topic(
    "Classes and bins",
    _option("--order", "Highest cumulant.  [4]", type=_COUNT),
    _option("--edges", "Lowest multiplicity of each class.", type=Numbers()),
    _option("--percentiles", "Classes by share of events, such as 0,5,10; with --edges, their names.", type=Numbers()),
    _option("--bin-width", "Width of the bins; for a centrality, in percent.  [1]", type=float, metavar="NUMBER"),
    _choice("--ratios", "Ratios of CBWC cumulants, or CBWC of ratios.  [of-averages]", "of-averages", "per-bin"),
)
STATISTICS = Topic(
    "Statistics",
    _option("--min-events", "Leave smaller bins out of CBWC.  [join sparse bins]", type=_COUNT),
    _choice("--estimator", "Unbiased k-statistics, or plug-in moments.  [kstat]", "kstat", "moments"),
    _choice("--errors", "How statistical errors are found.  [delta]", "delta", "bootstrap"),
    _option("--resamples", "Bootstrap resamples.  [400; diagnose 200]", type=_COUNT),
    _option("--seed", "Bootstrap seed.  [0]", type=_COUNT),
    _choice("--systematics", "With Barlow's test, or without.  [barlow]", "barlow", "rms"),
)

COLLISION = Topic(
    "The Glauber model",
    _option("--system", "The nuclei, such as Au+Au. It needs the energy.", metavar="A+B"),
    _option("--energy", "sqrt(s_NN) in GeV. Alone, it is recorded for plots.", type=float, metavar="GEV"),
)
FIT = Topic("The Glauber model", _option("--fit-min", "Fit P(M) from here, above the trigger's losses.", type=_COUNT))
OMEGA = Topic(
    "The diagnosis", _option("--omega", "Variance of the multiplicity over its mean, at fixed volume.", type=float)
)

_LABEL = _option("--label", "Experiment and text for the plots, such as 'STAR Preliminary'.", metavar="TEXT")
PARTICLE = Topic(
    "Output", _option("--particle", "What to call the counted particle, such as kaon or charge.", metavar="NAME")
)
RESULTS = Topic(
    "Output",
    _option("-o --output", "Write a .json, .csv, .root or .tex file. May be repeated.", multiple=True, metavar="FILE"),
    _option("--plots", "Write PNG and PDF plots and an HTML page here.", metavar="DIR"),
    _option("--hepdata", "Write a HEPData submission here.", metavar="DIR"),
    _LABEL,
    _choice("--species", "What to show; files hold all.  [net]", "proton", "antiproton", "net", "mixed", multiple=True),
    _flag("--long", "Print every method and the systematics of every class."),
)
TABLE = Topic("Output", _option("-o --output", "The table to write.", metavar="TABLE.root"))

TOY = Topic(
    "The events",
    _option("--events", "Number of events.", type=_COUNT),
    _option("--seed", "Random seed.  [drawn and printed]", type=_COUNT),
    _flag("--tracks", "Write particles with ids and momenta too."),
    _choice("--format", "How events are stored.  [ttree]", "ttree", "rntuple"),
    _option("--pair-share", "Share of the primordial pions made in pairs.  [0]", type=float),
    _option("--pileup", "Share of events that are two collisions.  [0]", type=Fraction()),
    _expression("--proton-efficiency", "Keep protons with this chance; with --tracks it may use pt."),
    _expression("--antiproton-efficiency", "The same for antiprotons."),
)
DEMO = Topic(
    "Options",
    _option("-o --output", "Directory for the files.  [cbwc_demo]", metavar="DIR"),
    _option("--plots", "Directory for the plots.  [the same]", metavar="DIR"),
    _option("--events", "Number of events.  [2e6]", type=_COUNT),
    _option("--seed", "Random seed.  [1]", type=_COUNT),
    _LABEL,
)
CONFIG = Topic("Options", _option("--config", "Read options from a TOML file. Flags win.", metavar="FILE.toml"))

# All that an analysis takes, beside its inputs and its outputs.
ANALYSIS = (BINNING, STATISTICS, PILEUP, COLLISION, FIT, PARTICLE)
EVERYTHING = (*SELECTION, *ANALYSIS, WEIGHTS, OMEGA, READING, RESUME, RESULTS, MODEL, SOURCE, TOY)
