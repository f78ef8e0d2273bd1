"""Options to propose for a file. Each is tried on the first entries before it is proposed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..basics.errors import InputError
from ..reading.events import Events, Share
from ..reading.trees.finding import open_tree, trees_in
from ..reading.trees.rows import repeating_id
from ..rootio.histograms import as_histogram
from ..rootio.objects import Objects
from ..schemas import Json
from ..table.notes import frame_notes
from ..table.table import CountTable
from .files.opening import count_events, open_events
from .files.stored_histograms import histogram_table
from .selection.binding import MissingCountError
from .selection.plan import Plan
from .selection.selection import Selection

_TRIED_ENTRIES = 200
_MOST_TRIED = 30
_FEWEST_FOR_A_CONSTANT = 3
# A guess ranks by the number of counts that it found, so this beats every guess.
_RANK_OF_DEFAULTS = 9
_GUESSED = "The options below are guessed from names, and run on the first entries. Check them."
# ALICE's calibrated percentiles, which its analyses take in the place of any multiplicity.
_ALICE_ESTIMATORS = ("ft0c", "ft0m", "v0m", "ft0a", "fv0a", "v0a", "ntpv", "cl0", "cl1")
# Patterns for the last part of a branch's name, the likeliest first.
_NAMES = {
    "multiplicity": ("refmult3$", "refmult", "mult", "^[fm]?n_?ch", "ntrack", "numcontrib", "^m$"),
    "centrality": (*(f"^f?cent(run2)?{estimator}$" for estimator in _ALICE_ESTIMATORS), r"^[fm]?_?cent(?!er|re)"),
    "protons": (r"^(?!.*(anti|bar|sigma|net))(.*proton|n_?p$)",),
    "antiprotons": ("anti_?p", "pbar"),
    "net": (r"(?:^|[^A-Za-z]|^[fm])(?-i:net|Net|NET)", r"(?-i:[a-z]Net(?![a-z]))"),
}
_PICO_MULTIPLICITY = "+".join(f"Event.mRefMult3{sign}{side}" for sign in ("Pos", "Neg") for side in ("East", "West"))
_PICO_PROTON = "abs(Track.mNSigmaProton) < 2000 and Track.mNHitsFit"
_NAMED_LIKE_PROTONS = re.compile(r"proton|nparticle|net|\bn_?\{?p\}?\b", re.IGNORECASE)
_NAMED_LIKE_MULTIPLICITY = re.compile("mult|hits|tracks", re.IGNORECASE)
# A histogram with a smaller sum is a ratio or an efficiency, not a count of events.
_FEWEST_EVENTS = 100
_MULTIPLICITY_REMARK = (
    "This histogram has one axis, which is taken for the multiplicity. Add --system and --energy for a Glauber fit.\n"
    "If it counts protons, use analyze in the place of centrality."
)


@dataclass(frozen=True)
class Proposal:
    """The ``options`` of a selection that runs on a file.

    The higher its ``rank``, the likelier it is what the user wants.
    """

    options: Json = field(default_factory=dict)
    rank: float = 0
    remark: str = _GUESSED
    command: str = "analyze"

    @property
    def arguments(self) -> list[str]:
        pairs = [(k, v) for k, values in self.options.items() for v in (values if k == "join" else [values])]
        return [word for name, value in pairs for word in (f"--{name.replace('_', '-')}", value)]


def tried(events: Events, options: Json) -> tuple[Plan, CountTable]:
    """Count the first entries with these options, and raise InputError if that fails."""
    plan = Plan(Selection(**options), events.header)
    counting, _ = count_events(events, plan, Share(chunk_size=_TRIED_ENTRIES), "", most_chunks=1)
    return plan, counting.table()


def for_events(events: Events, setup: Json) -> Proposal | str:
    """A proposal of the default counts, or else of counts guessed from names. If neither works, a sentence says why."""
    try:
        plan, table = tried(events, setup)
    except MissingCountError:
        return _guessed_from_names(events, setup)
    except InputError as error:  # the particles were recognised, but cannot be counted as they are
        return str(error)
    if _is_constant(table):
        guessed = _guessed_from_names(events, setup)
        constant = f"The default multiplicity, {table.multiplicity_expression}, is the same in the first entries."
        return guessed if isinstance(guessed, Proposal) else f"{constant} Give another with --multiplicity."
    if plan.layout is None:
        remark = "The counts have their default names."
    else:
        remark = f"Recognised the {plan.layout.name} layout, which gets the default acceptance."
    return Proposal(setup, _RANK_OF_DEFAULTS, "\n".join([remark, *frame_notes(table.origin.tallies)]))


def _guessed_from_names(events: Events, setup: Json) -> Proposal | str:
    """Counts from branches that are named like them, or else a sentence that says that there are none."""
    names = [path.rpartition("/")[2] for path in events.header.paths]
    found: dict[str, str] = {}
    for option, text in _candidates(names):
        if option not in found and text not in found.values() and _counts(events, setup, option, text):
            found[option] = text
    if re.search(f"cent(run2)?({'|'.join(_ALICE_ESTIMATORS)})$", found.get("centrality", ""), re.IGNORECASE):
        found.pop("multiplicity", None)
    for weaker, stronger in (("centrality", "multiplicity"), ("net", "protons")):
        if stronger in found:
            found.pop(weaker, None)
    if "centrality" in found and not _runs(events, setup | {"protons": "0", "centrality": found["centrality"]}):
        found["cut"] = _within_percent(found["centrality"])
    if "protons" not in found:
        found.pop("antiprotons", None)
    if found.keys() & {"multiplicity", "centrality"} and found.keys() & {"protons", "net"}:
        return Proposal(setup | found, len(found.keys() - {"cut"}) + len(setup.get("join", ())) / 100)
    return "No branches are named like a multiplicity and a number of protons. Give --multiplicity and --protons."


def _candidates(names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each option with an expression that may serve for it, judged by the branches' ``names``, the likeliest first."""
    if "Event.mRefMult3PosEast" in names:
        yield from {"multiplicity": _PICO_MULTIPLICITY, "protons": f"{_PICO_PROTON} > 20"}.items()
        yield "antiprotons", f"{_PICO_PROTON} < -20"
    for option, patterns in _NAMES.items():
        matches = [n for pattern in patterns for n in names if re.search(pattern, n.rpartition(".")[2], re.IGNORECASE)]
        yield from ((option, _quoted(name)) for name in matches[:_MOST_TRIED])
    sigma = next((n for n in names if re.search(r"nsigma_?(tpc)?_?pr?(oton)?$", n, re.IGNORECASE)), None)
    sign = next(
        (n for n in names if re.search(r"(sign|signed1pt|charge|^q)$", n, re.I) and "net" not in n.lower()), None
    )
    if sigma and sign:
        yield "multiplicity", f"abs({_quoted(sigma)}) >= 2"
        yield "protons", f"abs({_quoted(sigma)}) < 2 and {_quoted(sign)} > 0"
        yield "antiprotons", f"abs({_quoted(sigma)}) < 2 and {_quoted(sign)} < 0"


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w.]+", name) else f"`{name}`"


def _counts(events: Events, setup: Json, option: str, text: str) -> bool:
    """Whether an expression can be this count. Events cannot be binned in one that is the same in all."""
    if option not in ("multiplicity", "centrality"):
        return _runs(events, setup | {"multiplicity": "0", option: text}) is not None
    cut = {"cut": _within_percent(text)} if option == "centrality" else {}
    table = _runs(events, setup | cut | {"protons": "0", option: text})
    return table is not None and not _is_constant(table) and (table.events > 0 or not cut)


def _runs(events: Events, options: Json) -> CountTable | None:
    """The table of the first entries, or None if these options are refused."""
    try:
        return tried(events, options)[1]
    except InputError:
        return None


def _within_percent(centrality: str) -> str:
    """The cut that leaves out events without a centrality, to which ALICE gives a value such as 105."""
    return f"0 <= {centrality} <= 100"


def _is_constant(table: CountTable) -> bool:
    """Whether all the events of a table have one multiplicity, and are too many for that to be chance."""
    multiplicity = table.cells.columns["multiplicity"]
    return table.events >= _FEWEST_FOR_A_CONSTANT and multiplicity[0] == multiplicity[-1]


def for_tree(objects: Objects, name: str) -> Proposal | str:
    """The best proposal for a tree: as it is, with its rows grouped into events, or with other trees joined."""
    tree = open_tree(objects, name)
    event_id = repeating_id(tree)
    setups: list[Json] = [{}]
    if event_id:
        setups.append({"event_id": _quoted(event_id.rpartition("/")[2])})
    elif joins := _joins(objects, name):
        setups.append({"join": joins})
    outcomes = []
    for setup in setups:
        try:
            outcomes.append(for_events(open_events(objects, name, Selection(**setup)), setup))
        except InputError as error:
            outcomes.append(str(error))
    proposals = [outcome for outcome in outcomes if isinstance(outcome, Proposal)]
    if proposals:
        return (
            proposals[0]
            if proposals[0].rank == _RANK_OF_DEFAULTS
            else max(proposals, key=lambda proposal: proposal.rank)
        )
    return " ".join([str(outcomes[0]), *(f"It takes {' '.join(Proposal(s).arguments)}." for s in setups if s)])


def _joins(objects: Objects, name: str) -> list[str]:
    """The trees to join to this one: its friends of equal length, then a tree of tracks with an index to it, then the
    friends of that.
    """
    directory, _, own = name.rpartition("/")
    names = [path for path in trees_in(objects.keyed) if path.rpartition("/")[0] == directory and path != name]
    others = {other.rpartition("/")[2]: open_tree(objects, other) for other in names[:100]}
    target = re.sub(r"^O2|_\d+$", "", own).lower()
    entries = open_tree(objects, name).entries
    indexed = {
        short: path
        for short, tree in others.items()
        for path in tree.header.paths
        if re.fullmatch(
            rf"f?_?index_?{re.escape(target)}s?|{re.escape(target.removesuffix('s'))}_?(index|idx)", path, re.I
        )
    }
    joins = [short for short, tree in others.items() if tree.entries == entries and short not in indexed]
    for short in sorted(indexed, key=lambda other: ("track" not in other.lower(), len(other)))[:1]:
        parallel = [
            other for other, tree in others.items() if tree.entries == others[short].entries and other not in indexed
        ]
        joins = [*(join for join in joins if join not in parallel), f"{short}:{indexed[short]}", *parallel]
    return joins


def for_histograms(objects: Objects, classes: dict[str, str]) -> Proposal | None:
    """A proposal of the first histogram that holds events, with those named like protons tried first.

    A histogram with one axis is taken for the multiplicity, unless it is named like a number of protons.
    """

    def likelihood(name: str) -> tuple[bool, bool]:
        return not _NAMED_LIKE_PROTONS.search(name), not _NAMED_LIKE_MULTIPLICITY.search(name)

    for name in sorted(classes, key=lambda name: (*likelihood(name), classes[name].startswith("TH1")))[:_MOST_TRIED]:
        try:
            histogram = as_histogram(objects.get(name))
            texts = " ".join([name, *(title for axis in histogram.axes for title in axis.titles)])
            is_signed = (histogram.axes[0].edges[histogram.bins[0][histogram.inside] + 1] <= 0).any()
            if len(histogram.axes) == 1 and not is_signed and not _NAMED_LIKE_PROTONS.search(texts):
                if histogram.contents.sum() > _FEWEST_EVENTS and not histogram.is_profile:
                    return Proposal({"histogram": name}, 1, _MULTIPLICITY_REMARK, "centrality")
            elif histogram_table(objects, Selection(histogram=name), force=False).events:
                if (
                    len(histogram.axes) > 1
                    and not _NAMED_LIKE_PROTONS.search(texts)
                    and _NAMED_LIKE_MULTIPLICITY.search(name)
                ):
                    continue  # such as the multiplicity against Npart
                return Proposal(
                    {"histogram": name}, 1, "This histogram holds counts of events. Check that it is the right one."
                )
        except InputError:
            continue
    return None
