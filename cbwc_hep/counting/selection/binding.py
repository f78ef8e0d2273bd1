"""One selection, bound to the columns of an input."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ...basics.axes import AXES
from ...basics.errors import InputError, listing, located, suggestion
from ...expressions.maps.one_variable import maps_in
from ...expressions.nodes import Node
from ...expressions.scope import Branches, Scope
from ...reading.events import Header
from ...reading.layouts.particles import TOY_COUNTS, TOY_FORWARD, Layout, default_conditions, derived_quantities
from ...schemas import Json, ToyRecipe
from ...series.species import PROTON_COUNTS, pair_name
from ...table.values import check_counts
from .efficiencies import BoundEfficiencies, bind_efficiencies, floored_column
from .selection import ACCEPTANCE, WINDOW, Selection, SelectionByRun
from .species_options import checked_pairs, checked_reference
from .weights import BoundWeights, bind_weights

_FROM_MOMENTA = ("pt", "eta", "y")


class MissingCountError(InputError):
    """The user named no expression for a count, and the file offers no default."""


class FinalParticles(NamedTuple):
    """The ``condition`` that a generator's particle is final, and the columns that hold the particles' ``ids``.

    A generator's record may also list the beams, quarks and decayed resonances, and no charge adds up over those.
    """

    condition: Node
    ids: frozenset[str]

    def conditions_for(self, node: Node) -> list[Node]:
        """The condition, for an expression that goes by the id and says nothing of the status. Others get none."""
        is_silent = not node.columns & (self.condition.columns - self.ids)
        return [self.condition] if node.columns & self.ids and is_silent else []


@dataclass(frozen=True)
class Bound:
    """The expressions of the default selection, or of one variation or window, in terms of columns.

    Attributes:
        values: What the events are binned in, the counts of protons, and perhaps the volume, the subsample and
            the run, which is called ``by``.
        added: The counts of further species.
        final: What keeps those to final particles, if they need that.
        pairs: The names of the species whose joint cumulants are wanted.
        reference: The name of the species against which the others get strongly intensive cumulants.
        collided: Whether a generator's event had a collision, if the file marks that or the user defines it.
        subsamples: The number of subsamples to deal the events to, if no expression names them.
        is_trial: Whether this is a trial, which needs no errors.
        record: The canonical form, which tables compare.
        by_acceptance: The counts that have the default acceptance.
        pion_rapidity: With that acceptance, what tells whether it lies at mid-rapidity.
    """

    values: dict[str, Node]
    added: dict[str, Node]
    final: FinalParticles | None
    pairs: tuple[tuple[str, str], ...]
    reference: str | None
    cut: Node | None
    collided: Node | None
    efficiencies: BoundEfficiencies
    weights: BoundWeights
    subsamples: int | None
    record: Json
    notes: tuple[str, ...]
    by_acceptance: tuple[str, ...]
    pion_rapidity: tuple[Node, Node] | None
    counts_toy_model: bool
    unused_definitions: tuple[str, ...]
    is_trial: bool = False

    @property
    def axis(self) -> str:
        return next(iter(self.values))

    @property
    def counts(self) -> list[str]:
        return [name for name in PROTON_COUNTS if name in self.values]

    def toy_recipe(self, recipe: ToyRecipe) -> ToyRecipe:
        """The recipe of toy events, with what this selection makes of them."""
        selected: ToyRecipe = {**recipe, "selected_as_made": self.counts_toy_model}
        if "forward" in recipe and self.values[self.axis].text in TOY_FORWARD:
            selected["in_forward_bins"] = True
        return selected

    @property
    def floored_column(self) -> str:
        return floored_column(self.values[self.axis])

    @property
    def columns(self) -> set[str]:
        nodes = [*self.values.values(), *self.added.values(), *self.efficiencies.in_fill, self.cut, self.collided]
        nodes += [self.weights.per_event, self.final.condition if self.final else None]
        return {name for node in nodes if node for name in node.columns} - {self.floored_column}


class Binder:
    """Binds one selection to the columns of an input. A variation must have the counts of its ``default``."""

    def __init__(
        self, selection: Selection, header: Header, branches: Branches, layout: Layout | None, default: Bound | None
    ) -> None:
        self.selection, self.layout, self._header = selection, layout, header
        self.y_cm = header.y_cm if selection.y_cm is None else float(selection.y_cm)
        self.derived = derived_quantities(layout, branches, self.y_cm) if layout else {}
        definitions = {name: str(text) for name, text in selection.define.items()}
        window = {name: repr(limit) for name, limit in selection.limits_by_name.items()}
        derived = window | self.derived | dict(header.aliases)
        self.scope = Scope(branches, definitions, derived, selection.map, selection.list)
        self._left_to_final: list[str] = []
        if layout and {"x", "y"} <= set(branches.short_names):
            self.scope.refused["y"] = "In this file the branch y is a position. Write rapidity, or `y` for the branch."
        self.axis, self._default = selection.axis, default
        if default is not None and default.axis != self.axis:
            raise InputError(f"It has {AXES[self.axis].in_words}, which the default selection does not.")
        self.names = [self.axis, *self._counts(default)]
        self.by_default = [name for name in self.names if getattr(selection, name) is None]
        self.by_acceptance = tuple(self.by_default) if layout else ()

    def _counts(self, default: Bound | None) -> list[str]:
        """The names of the counts that the selection has."""
        selection = self.selection
        names = list(selection.given_counts) or ["protons", "antiprotons"]
        if default is not None:
            names = list(dict.fromkeys([*default.counts, *selection.given_counts]))
            if names != default.counts:
                raise InputError(f"It counts {listing(names)}, which the default selection does not.")
        elif not selection.given_counts and not self.layout:
            needed = {*selection.given_efficiencies, *(name for pair in selection.correlate for name in pair)}
            if selection.count and TOY_COUNTS["protons"] not in self.scope and needed <= selection.count.keys():
                return []
            if TOY_COUNTS["antiprotons"] not in self.scope:
                names = ["protons"]
        if names or selection.given_efficiencies:
            check_counts(names, selection.given_efficiencies)
        return names

    def bound(self) -> Bound:
        selection, scope = self.selection, self.scope
        record: Json = {}
        values = {}
        for name, text in self._texts().items():
            with located(name):
                parsed = scope.parse(text)
                given = self._kinematics() if name in self.by_acceptance else None
                record[name], values[name] = parsed.text, scope.bind(parsed, given=given)
        shaped_by_definitions = bool(scope.used_definitions) or "collided" in selection.define
        pairs = checked_pairs(selection.correlate, selection.count, self.names)
        added = {}
        for name, text in selection.count.items():
            with located(f"count {name}"):
                parsed = scope.parse(text)
                record.setdefault("count", {})[name] = parsed.text
                added[name] = scope.bind(parsed)
        final = self._final_particles(added)
        if pairs:
            record["correlate"] = sorted(pair_name(*pair) for pair in pairs)
        if checked_reference(selection.reference, selection.count, self.names):
            record["reference"] = selection.reference
        collided = None
        if "collided" in {*selection.define, *self.derived} or self._header.text_format:
            collided = scope.bind(scope.parse("collided"))
        is_plain = "cut" not in values and not shaped_by_definitions and not self.y_cm
        counts_toy_model = is_plain and all(
            record[name] == TOY_COUNTS.get(name)
            or (name == "multiplicity" and record[name] in TOY_FORWARD)
            or (name in self.by_acceptance and selection.acceptance == ACCEPTANCE)
            for name in self.names
        )
        weights = self._weights(values[self.axis])
        efficiencies = bind_efficiencies(selection, scope, values[self.axis], weights.per_event is not None)
        if selection.y_cm is not None and not self.by_acceptance and not scope.used_derived & {"y", "rapidity", "eta"}:
            raise InputError("y_cm moves the y and η that are derived from momenta, which no expression here uses.")
        self._check_acceptance_is_used()
        applied = [*values.values(), *added.values(), *efficiencies.in_fill, *filter(None, [weights.per_event])]
        record |= efficiencies.record | ({"weights": weights.text} if weights.text else {}) | self._setup(applied)
        cut = values.pop("cut", None)
        notes = tuple(self._notes(values))
        return Bound(
            values,
            added,
            final,
            pairs,
            selection.reference,
            cut,
            collided,
            efficiencies,
            weights,
            selection.subsamples,
            record,
            notes,
            self.by_acceptance,
            self._pions(),
            counts_toy_model,
            self._unused_definitions(),
        )

    def _weights(self, multiplicity: Node) -> BoundWeights:
        """The weights. Those in the default's multiplicity alone are in that of each variation too."""
        default, multiplicities = self._default, [multiplicity]
        if default is not None and default.weights.deferred is not None:
            multiplicities.append(default.values[self.axis])
        return bind_weights(self.selection.weights, self.scope, self.axis, multiplicities)

    def pid_column(self) -> str:
        """The branch that holds the PDG ids as they are, or nothing."""
        with suppress(InputError):
            if "pid" in self.scope and (pid := self.scope.bind(self.scope.parse("pid"))).op == "column":
                return str(pid.value)
        return ""

    def _unused_definitions(self) -> tuple[str, ...]:
        """The definitions that no expression reached. With variations, one of those may use them."""
        if self.selection.varied:
            return ()
        return tuple(sorted(set(self.selection.define) - set(self.scope.used_definitions)))

    def _texts(self) -> dict[str, str]:
        """The expression of each option: the user's, or else the default."""
        selection, scope = self.selection, self.scope
        has_final = "final" in selection.define or "final" in self.derived
        defaults = default_conditions(selection.acceptance, has_final) if self.layout else TOY_COUNTS
        for name in self.by_default:
            if not self.layout and defaults[name] not in scope:
                alternative = " (or --net)" if name == "protons" else ""
                raise MissingCountError(
                    f"There is no branch {defaults[name]!r}, and no particles with ids and momenta, so "
                    f"--{name} is needed{alternative}. "
                    f"{suggestion(defaults[name], scope.branches.short_names)}"
                )
        texts = {name: getattr(selection, name) or defaults[name] for name in self.names}
        if isinstance(selection, SelectionByRun):
            texts["by"] = selection.by
        return texts | {
            name: getattr(selection, name) for name in ("volume", "subsample", "cut") if getattr(selection, name)
        }

    def _check_acceptance_is_used(self) -> None:
        for option in WINDOW:
            changes = {"multiplicity"} if option == "eta_max" else {"protons", "antiprotons"}
            # Unless it is given, y_min is −y_max.
            names = {option, "y_min"} if option == "y_max" and self.selection.y_min is None else {option}
            is_used = changes & set(self.by_acceptance) or names & self.scope.used_derived
            if getattr(self.selection, option) is not None and not is_used:
                raise InputError(
                    f"{option} changes the default acceptance for particles, which is not in use here, "
                    "and no expression uses it."
                )

    def _final_particles(self, added: Mapping[str, Node]) -> FinalParticles | None:
        """What keeps the ``added`` counts to final particles, if the file has others and any count goes by the id."""
        if self.layout is None or ("final" not in self.selection.define and "final" not in self.derived):
            return None
        # These are bound apart, so that the record names only the definitions that were really used.
        scope = Scope(self.scope.branches, self.scope.define, self.scope.derived, self.scope.maps, self.scope.lists)
        final = FinalParticles(scope.bind(scope.parse("final")), scope.bind(scope.parse("pid")).columns)
        self._left_to_final = [name for name, node in added.items() if final.conditions_for(node)]
        return final._replace(condition=self.scope.bind(scope.parse("final"))) if self._left_to_final else None

    def _kinematics(self) -> dict[str, Node]:
        """pt, η and y for the default acceptance.

        They come from the momenta, whatever a branch of such a name may hold.
        """
        names = (name for name in _FROM_MOMENTA if name not in self.selection.define)
        return {name: self.scope.bind(self.scope.parse(self.derived[name])) for name in names}

    def _pions(self) -> tuple[Node, Node] | None:
        """Which particles are charged pions, and their rapidity."""
        if "protons" not in self.by_acceptance:
            return None
        scope = self.scope
        final = "final and " if "final" in self.selection.define or "final" in self.derived else ""
        pions, rapidity = (
            scope.bind(scope.parse(t), given=self._kinematics()) for t in (f"{final}abs(pid) == 211", "y")
        )
        return pions, rapidity

    def _setup(self, applied: list[Node]) -> Json:
        """The record of what else shaped the counts: definitions, maps, lists, joins and the frame.

        The maps of an efficiency that waits for the analysis are stored with that efficiency.
        """
        selection = self.selection
        event_id = selection.event_id and self.scope.parse(selection.event_id)
        if event_id:
            applied = [*applied, self.scope.bind(event_id)]
        called = sorted({name: function for node in applied for name, function in maps_in(node).items()}.items())
        setup = {
            "acceptance": {k: v for k, v in selection.limits_by_name.items() if k in self.scope.used_derived},
            "define": dict(sorted(self.scope.used_definitions.items())),
            "map": {name: function.digest for name, function in called if not function.is_list},
            "list": {name: function.digest for name, function in called if function.is_list},
            "subsamples": selection.subsamples,
            "trials": len(selection.varied) if selection.trials else None,
            "every_entry": selection.every_entry,
            "event_id": event_id and event_id.text,
            "join": list(selection.join),
        }
        frame = {} if selection.y_cm is None else {"y_cm": self.y_cm}
        return {key: value for key, value in setup.items() if value} | frame

    def _notes(self, values: dict[str, Node]) -> Iterator[str]:
        selection, scope = self.selection, self.scope
        yield from self._header.notes
        if unused := self._unused_definitions():
            yield f"The selection does not use {listing(unused)}."
        if self.y_cm and selection.y_cm is None:
            yield f"y and η are taken in the centre of mass, which the file's header puts at y = {self.y_cm:.3f}."
        if self._left_to_final:
            yield (
                f"Only final particles enter {listing(self._left_to_final, 20)}. "
                "To count others, put a condition on their status into the expression."
            )
        if self.layout and "final" in self.derived:
            pid, status = (scope.branches.path(name) for name in (self.layout.pid, self.layout.status))
            if any(pid in node.columns and status not in node.columns for node in values.values()):
                yield "This file also lists particles that are not final. Start a count with `final and` to omit them."
