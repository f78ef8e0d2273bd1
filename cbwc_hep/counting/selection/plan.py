"""A selection with all its variations and windows, bound to the columns of an input."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...basics.errors import InputError, located, suggestion
from ...expressions.columns import Column
from ...expressions.nodes import Node
from ...expressions.scope import Branches, Scope
from ...reading.events import Header
from ...reading.layouts.final_states import FinalStates, Read, final_states
from ...reading.layouts.particles import recognise, with_baryon_ids
from .binding import Binder, Bound
from .selection import WINDOW, Selection

_STATUS_DIFFERS = (
    "The particles have different status codes in {0}, so it is ambiguous which are final. "
    "Say which, as in --define 'final={0} == 1'."
)
_WEIGHTS_DIFFER = (
    "The weights in {0} differ. Weigh the events with --weights '{1}', or ignore the weights with --every-entry. "
    "Particles of one event cannot have different weights."
)


class Plan:
    """All that is needed to count the events of inputs with this header.

    ``constant`` has what must be the same for all particles and events, with the message for when it is not.
    """

    def __init__(self, selection: Selection, header: Header) -> None:
        self.header, self.every_entry = header, selection.every_entry
        self.branches = Branches(header.paths)
        self.layout = recognise(self.branches, {*selection.define, *dict(header.aliases)}, header.text_format)
        binder = Binder(selection, header, self.branches, self.layout, None)
        self.default = binder.bound()
        self.variations = {name: self._variation(selection, name) for name in selection.varied}
        self.scanned = next(iter(selection.scan), None)
        self.scan = {value: self._window(selection, value) for value in selection.windows}
        self.constant = dict(self._constant(selection))
        self.columns = sorted(set().union(*(b.columns for b in self.all_bound()), *(n.columns for n in self.constant)))
        self._pid, self._expressions = binder.pid_column(), str([bound.record for bound in self.all_bound()])

    def with_usual_ids(self, columns: Mapping[str, Column]) -> Mapping[str, Column]:
        """The columns, with a proton that has the code of a nucleus as 2212, unless an expression names that code."""
        if self._pid not in columns:
            return columns
        return {**columns, self._pid: with_baryon_ids(columns[self._pid], self._expressions)}

    def all_bound(self) -> Iterator[Bound]:
        for plan in (self, *self.scan.values()):
            yield from (plan.default, *plan.variations.values())

    def _variation(self, selection: Selection, name: str) -> Bound:
        """Bind one variation, and refuse it if it changes a definition, a map or a list that no expression uses."""
        varied = selection.varied[name]
        with located(f"variation {name}"):
            bound = Binder(varied, self.header, self.branches, self.layout, self.default).bound()
            for kind in ("define", "map", "list"):
                waiting = bound.efficiencies.deferred.maps | (
                    bound.weights.deferred.maps if bound.weights.deferred else {}
                )
                used = bound.record.get(kind, {}) | ({} if kind == "define" else waiting)
                for key, value in getattr(varied, kind).items():
                    if value != getattr(selection, kind).get(key) and key not in used:
                        raise InputError(f"No expression uses {key!r}. {suggestion(key, getattr(selection, kind))}")
        edges = selection.edges_of(name)
        record = bound.record if edges is None else bound.record | {"edges": edges}
        return replace(bound, record=record, is_trial=selection.trials is not None)

    def _window(self, selection: Selection, value: float) -> "Plan":
        with located(f"scan {self.scanned}={value:g}"):
            plan = Plan(selection.windows[value], self.header)
            if self.scanned not in (*WINDOW, *plan.default.record.get("define", ())):
                raise InputError(
                    f"No expression uses it. {suggestion(str(self.scanned), [*selection.define, *WINDOW])}"
                )
        return plan

    def _constant(self, selection: Selection) -> Iterator[tuple[Node, str]]:
        """The status codes and weights that must be the same throughout, each with the message for when it is not."""
        layout, branches = self.layout, self.branches
        if layout is None:
            return
        is_explained = layout.final or "final" in selection.define
        # HepMC text lists only what is left at the end, so every count there takes its particles for final.
        takes_all = self.default.by_acceptance or self.header.text_format == "HepMC"
        if takes_all and layout.status in branches and not is_explained:
            yield Node("column", value=branches.path(layout.status)), _STATUS_DIFFERS.format(layout.status)
        if self.every_entry:
            return
        applied = self.default.weights.per_event
        for name in layout.weights:
            if name in branches and (applied is None or branches.path(name) not in applied.columns):
                # Of the several weights that a HepMC3 event can have, the first is the nominal one.
                text = "`weights`[0]" if name == "weights" else f"`{name}`"
                scope, is_list = Scope(branches), name == "weights" or name.endswith(".fWeight")
                yield scope.bind(scope.parse(text)), _WEIGHTS_DIFFER.format(name, f"{name}[0]" if is_list else name)

    def final_states(self, read: Read, *, is_whole_file: bool = True) -> FinalStates:
        return FinalStates() if self.every_entry else final_states(self.layout, self.branches, read, is_whole_file)
