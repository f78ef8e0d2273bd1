"""The options, in the topics that commands share. Each has the name of its Python keyword."""

from typing import Any

import click
from click import Option

from ..analysis.options import DECLARATIONS, Options
from .types import VALUE_TYPES, Assignment, Count, Fraction, Names, Scan


def _option(flags: str, text: str, **settings: Any) -> Option:
    """An option whose default is left to the Python function."""
    return Option(flags.split(), help=text, **settings)


def _flag(flags: str, text: str) -> Option:
    return _option(flags, text, is_flag=True, default=None)


def _choice(flags: str, text: str, *choices: str, **settings: Any) -> Option:
    return _option(flags, text, type=click.Choice(choices, case_sensitive=False), **settings)


class FlagOnly(Option):
    """An option that a config cannot set, since its key there is meant for another command."""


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
    _option(
        "--baryon-share", "Conserve baryons, of which this share are counted protons.", type=Fraction(), metavar="P"
    ),
    _option("--antibaryon-share", "The same for antibaryons.  [the baryon share]", type=Fraction(), metavar="P"),
)
MODEL_SCAN = Topic(
    "The model", _option("--scan", "Also evaluate it at each value of one parameter, as in lam=0,10,20.", type=Scan())
)
DRAWN = Topic("The model", _option("--events", "Without an INPUT, the toys to draw at each value.  [2e5]", type=_COUNT))
SOURCE = Topic(
    "Volumes, and sums of collisions",
    _option("--source", "In place of the model, sum collisions from this count table.", metavar="TABLE"),
    _option(
        "--volumes", "gamma, minimum-bias, or FILE.root:HIST. With --source, numbers of collisions.", metavar="NAME"
    ),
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
        _expression("--impact-parameter", "A simulation's b in fm, likewise. Small values are central."),
        _expression("--participants", "A simulation's Npart, likewise."),
        _expression("--protons", "The number of protons, or a condition on tracks."),
        _expression("--antiprotons", "The same for antiprotons."),
        _expression("--net", "The net-proton number, if the file has nothing else."),
        _named("--count", "A further species: a number, a condition on tracks, or their charge.", "NAME=EXPR"),
        _option("--correlate", "The joint cumulants of two species. May be repeated.", multiple=True, metavar="A,B"),
        _option("--reference", "Give all other species strongly intensive cumulants against this one.", metavar="NAME"),
        _expression("--cut", "A condition on events."),
        _named("--define", "Name an expression.", "NAME=EXPR"),
        _named("--list", "Whole numbers from a file, for: run not in NAME.", "NAME=FILE"),
        _expression("--volume", "A simulation's true volume, for diagnose."),
        _option("--scan", "Also count at each value of an acceptance option or definition.", type=Scan()),
    ),
    Topic(
        "The acceptance, for the default counts and by name in expressions",
        _option("--pt-min", "Lowest (anti)proton pT.  [0.4]", type=float),
        _option("--pt-max", "Highest (anti)proton pT.  [2]", type=float),
        _option("--y-min", "Lowest (anti)proton y.  [-y-max]", type=float),
        _option("--y-max", "Highest (anti)proton y.  [0.5]", type=float),
        _option("--eta-max", "Largest abs(eta) in the multiplicity.  [1]", type=float),
        _option("--y-cm", "Take y and eta in the frame at this rapidity.  [the file's, or 0]", type=float),
    ),
    Topic(
        "Statistics",
        _option(
            "--subsamples", "Deal the events to so many subsamples at random, for --errors subsamples.", type=_COUNT
        ),
        _expression("--subsample", "Or name each event's subsample, as in run % 20."),
        _option("--trials", "Vary all the sources of a config at once, in so many combinations.", type=_COUNT),
    ),
    Topic(
        "Corrections",
        _expression("--proton-efficiency", "A number, or an expression in the multiplicity or the track."),
        _expression("--antiproton-efficiency", "The same for antiprotons."),
        _named("--count-efficiency", "The same for the species of a --count.", "NAME=EXPR"),
        _expression("--weights", "A weight for each event. One in the multiplicity alone also serves a saved table."),
        _named("--map", "Make a histogram, graph or function callable; {} makes a family.", "NAME=FILE:PATH"),
    ),
)


FORCE = Topic(
    "Reading",
    _flag("--force", "Accept inputs that are refused as repeated, unlike or doubtful, and replace any ROOT file."),
)
REPLACE = Topic("Output", _flag("--force", "Replace a ROOT file that is not this kind of output."))
READING = Topic(
    "Reading",
    _option("--workers", "Local processes.  [1]", type=_COUNT),
    _option("--scheduler", "Run on this dask.distributed scheduler.", metavar="ADDRESS"),
    _option("--chunk-size", "Most entries read at once.  [about 16 MB]", type=_COUNT),
    _flag("--skip-bad-files", "Leave out files that are damaged or lack the tree, and record that."),
    *FORCE,
)
RESUME = Topic("Reading", _flag("--resume", "Continue an interrupted run with the same output."))


def _declared(name: str) -> Option:
    """The flag of an analysis option, made from its declaration."""
    declaration, default = DECLARATIONS[name], getattr(Options, name)
    text = f"{declaration.help}  [{default}]" if default else declaration.help
    flag = f"--{name.replace('_', '-')}"
    if declaration.value == "switch":
        return _flag(flag, text)
    if isinstance(declaration.value, tuple):
        return _choice(flag, text, *declaration.value)
    return _option(flag, text, type=VALUE_TYPES[declaration.value], metavar=declaration.metavar)


def analysis_topics(command: str) -> list[Topic]:
    """The flags of the analysis options that a command takes."""
    return [
        Topic(declaration.topic, _declared(name))
        for name, declaration in DECLARATIONS.items()
        if command in declaration.taken_by and declaration.topic is not None
    ]


COLLISION = Topic("The Glauber model", _declared("system"), _declared("energy"))

_LABEL = _option("--label", "Experiment and text for the plots, such as 'STAR Preliminary'.", metavar="TEXT")
PARTICLE = Topic("Output", _declared("particle"))
PUBLISHED = Topic(
    "Published points",
    _option(
        "--table",
        "Read only these tables of HEPData, where * is any text. May be repeated.",
        multiple=True,
        metavar="[SERIES=]NAME",
    ),
    _option(
        "--column",
        "What a column of HEPData is, as in 'K4/K2=C4/C2 proton'. May be repeated.",
        multiple=True,
        metavar="TITLE=MEANING",
    ),
    _option("--models", "The series or methods that are models, and so are drawn as bands.", type=Names()),
)
RESULTS = Topic(
    "Output",
    _option("-o --output", "Write a .json, .csv, .root or .tex file. May be repeated.", multiple=True, metavar="FILE"),
    _option("--plots", "Write PNG and PDF plots and an HTML page here.", metavar="DIR"),
    _option("--hepdata", "Write a HEPData submission here.", metavar="DIR"),
    _LABEL,
    _option(
        "--species",
        "A species or a pair A,B to show; files hold all. May be repeated.  [net, and each --count and --correlate]",
        multiple=True,
        metavar="NAME",
    ),
    _option(
        "--quantities",
        "What the terminal, the plots, LaTeX and HEPData show, in this order. Any ratio of two is allowed.",
        type=Names(),
    ),
    _option("--methods", "The methods that they show, such as cbwc,corrected.", type=Names()),
    _flag("--long", "Print every method and the systematics of every class."),
)
CLASS_RESULTS = Topic(
    "Output", *(option for option in RESULTS if option.name not in ("species", "quantities", "methods", "long"))
)
RUNS = Topic(
    "Runs",
    _expression("--by", "A whole number for each event, such as run or bin(vz, -inf, 0, inf)."),
    _option("--bad-list", "Write the outliers to this file, for --list.", metavar="FILE"),
)
RUN_RESULTS = Topic(
    "Output",
    FlagOnly(
        ["-o", "--output"], help="Write the numbers as .csv or .json. May be repeated.", multiple=True, metavar="FILE"
    ),
    _option("--plots", "Write a PNG and a PDF plot of each quantity here.", metavar="DIR"),
    _LABEL,
    _flag("--long", "Print every run."),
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
    _option(
        "--forward", "Also write the multiplicities east and west, each with this mean.", type=float, metavar="MEAN"
    ),
    _expression("--proton-efficiency", "Keep protons with this chance; with --tracks it may use pt."),
    _expression("--antiproton-efficiency", "The same for antiprotons."),
)
DEMO = Topic(
    "Options",
    _option("-o --output", "Directory for the files.  [cbwc_demo]", metavar="DIR"),
    _option("--plots", "Directory for the plots.  [the same]", metavar="DIR"),
    _option("--events", "Number of events at each value of λ.  [3e5]", type=_COUNT),
    _option("--seed", "Random seed.  [1]", type=_COUNT),
    _LABEL,
)
CONFIG = Topic("Options", _option("--config", "Read options from a TOML file. Flags win.", metavar="FILE.toml"))

_ANALYSIS = [
    Topic(declaration.topic, _declared(name)) for name, declaration in DECLARATIONS.items() if declaration.topic
]
# The topics whose options a config may hold.
EVERYTHING = (*SELECTION, *_ANALYSIS, READING, RESUME, RESULTS, RUNS, MODEL, SOURCE, TOY)
