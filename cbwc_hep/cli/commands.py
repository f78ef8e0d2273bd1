"""The commands: each gathers its options, calls the public API, and prints."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import cbwc_hep as cb

from ..disk import check_output, make_directory
from ..errors import InputError, listing, one_of
from . import options as group
from .config import merged

if TYPE_CHECKING:
    from .. import CountTable, Model, Result, Selection


class Options(dict[str, Any]):
    """The options that were given. The others keep the defaults of the Python functions."""

    def of(self, *groups: list[click.Option]) -> dict[str, Any]:
        return {option.name: self[option.name] for each in groups for option in each if option.name in self}

    def required(self, name: str, shown: str) -> Any:
        if name not in self:
            raise click.UsageError(f"Missing {shown}.", click.get_current_context())
        return self[name]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(cb.__version__)
def cli() -> None:
    """(Net-)proton cumulants from ROOT files, with the centrality bin width correction (CBWC).

    Try `cbwc-hep demo`, or `cbwc-hep inspect FILE` on a file of your own.
    """


def _command(*groups: list[Any]) -> Callable[[Callable[[Options], None]], None]:
    def register(function: Callable[[Options], None]) -> None:
        def run(**flags: Any) -> None:
            function(Options(merged(flags, command, cli.commands.values())))

        params = [param for each in groups for param in each]
        command = click.Command(function.__name__, callback=run, params=params, help=function.__doc__)
        cli.add_command(command)

    return register


_INPUTS = [click.Argument(["inputs"], nargs=-1, metavar="INPUT...")]
_ANALYSIS = (_INPUTS, group.SELECTION, group.READING, group.BINNING, group.STATISTICS)


def _say(text: str) -> None:
    click.echo(text, err=True)


def _model(options: Options) -> "Model":
    given = options.of(group.MODEL)
    if "preset" in given:
        return cb.Model.preset(given.pop("preset"), **given)
    if missing := [f"--{name}" for name in ("k", "nu", "mu") if name not in given]:
        raise InputError(f"The model needs --preset (figure1, 7.7GeV, 39GeV or LHC), or {listing(missing)}.")
    return cb.Model(**given)


def _selection(options: Options) -> "Selection":
    return cb.Selection(**options.of(group.SELECTION), variations=options.get("variations", {}))


def _files_read(options: Options, maps: list[str]) -> list[str]:
    """Every file that the command reads. The inputs are replaced by the files that they name."""
    from ..running.inputs import expand

    files, lists = expand(options.required("inputs", "INPUT"), force=options.get("force", False))
    options["inputs"] = files
    return [*(file.path for file in files), *lists, *maps, options.get("config", "")]


def _check_results(options: Options, read: list[str]) -> None:
    from ..result.files import check_result_path

    for path in options.get("output", ()):
        check_result_path(path, read)
    if "plots" in options:
        make_directory(options["plots"])


def _table(options: Options, analysis: Callable[["CountTable"], "Result"]) -> "CountTable":
    """Check the options and the outputs, and only then read the events."""
    from ..result.views import selection_lines

    selection = _selection(options)
    options["map"] = selection.map  # loaded now, for the weights too
    # A trial on one event finds bad options now.
    analysis(cb.CountTable.from_arrays([1], [1], [1]))
    _check_results(options, _files_read(options, selection.map_files))
    table = cb.fill(options["inputs"], selection, **options.of(group.READING))
    for line in selection_lines(table.describe()["selection"]):
        _say(line)
    return table


def _deliver(
    options: Options, result: "Result", table: "CountTable | None" = None, plotted: "Result | None" = None
) -> None:
    from ..result.views import text_of, view_of_result

    for path in options.get("output", ()):
        result.save(path)
    species = [one_of("--species", each, result.species) for each in options.get("species", ())]
    click.echo(text_of(view_of_result(result, species, notes=False)))
    for note in result.notes:
        _say(f"Note: {note}")
    written = list(options.get("output", ()))
    if "plots" in options:
        page = cb.plot.report(
            plotted or result, options["plots"], table=table, species=species, label=options.get("label")
        )
        written.append(f"{page} and its plots")
    if written:
        _say(f"Wrote {', '.join(map(str, written))}")


@_command(group.DEMO)
def demo(options: Options) -> None:
    """Make toy events, analyse them, and plot them over the formulas."""
    folder = make_directory(options.get("output", "cbwc_demo"))
    toy = folder / "toy.root"
    options.update(output=[folder / "result.json"], plots=make_directory(options.get("plots", folder)))
    cb.generate(cb.Model.preset("39GeV"), toy, events=options.get("events", 2_000_000), seed=options.get("seed", 1))
    _say(f"Wrote {toy}")
    table = cb.fill(toy)
    _deliver(options, cb.compare(table, percentiles=[0, 20, 60, 100], bin_width=5), table)


@_command([click.Argument(["path"], metavar="OUT.root")], group.TOY, group.MODEL, group.CONFIG)
def generate(options: Options) -> None:
    """Write toy events of the model of Friman and Koch."""
    model, events = _model(options), options.required("events", "--events")
    check_output(options["path"], [options.get("config", "")])
    seed = cb.generate(model, options["path"], **options.of(group.TOY))
    _say(f"Wrote {events:,} events with seed {seed} to {options['path']}\nModel: {model}")


@_command([click.Argument(["path"], metavar="FILE")])
def inspect(options: Options) -> None:
    """Show what a file holds, and propose a command for it."""
    click.echo(repr(cb.inspect(options["path"])))


@_command(*_ANALYSIS, group.WEIGHTS, group.RESULTS, group.CONFIG)
def analyze(options: Options) -> None:
    """Compute cumulants from event files, histograms or saved tables.

    An INPUT is a file, file.root:tree, a glob, a directory, a URL, or a text file that lists inputs.
    """
    from ..expressions.parser import parse

    settings = options.of(group.BINNING, group.STATISTICS)
    parse(options.get("weights", "1"))
    table = _table(options, lambda trial: cb.analyze(trial, **settings))
    result = plotted = cb.analyze(table, **settings, weights=options.get("weights"), map=options["map"])
    if "plots" in options and "weights" not in options:
        from ..model.compare import toy_model, with_model

        with suppress(InputError):  # where no model is known, there are no curves
            plotted = with_model(result, toy_model(table))
    _deliver(options, result, table, plotted)


@_command(_INPUTS, group.TABLE, group.SELECTION, group.READING, group.RESUME, group.CONFIG)
def fill(options: Options) -> None:
    """Count events into a table, for merge, hadd and analyze."""
    selection = _selection(options)
    output = _table_path(options, selection.map_files)
    table = cb.fill(options["inputs"], selection, output=output, **options.of(group.READING, group.RESUME))
    _say(f"{table!r}\nWrote {output}")


@_command(_INPUTS, group.TABLE, group.FORCE, group.CONFIG)
def merge(options: Options) -> None:
    """Add saved tables, refusing different selections and repeated entries."""
    output = _table_path(options, [])
    table = cb.merge([file.path for file in options["inputs"]], **options.of(group.FORCE))
    table.save(output)
    _say(f"{table!r}\nWrote {output}")


def _table_path(options: Options, maps: list[str]) -> str:
    output = options.required("output", "-o TABLE.root")
    if Path(output).suffix.lower() != ".root":
        raise InputError(f"{output}: a table is a ROOT file, so its name must end in .root.")
    check_output(output, _files_read(options, maps))
    return output


@_command(group.MODEL, group.BINNING, group.RESULTS, group.CONFIG)
def predict(options: Options) -> None:
    """Evaluate the model's exact true, full and CBWC cumulants."""
    model = _model(options)
    _check_results(options, [options.get("config", "")])
    _deliver(options, cb.predict(model, **options.of(group.BINNING)))


@_command(*_ANALYSIS, group.MODEL, group.RESULTS, group.CONFIG)
def compare(options: Options) -> None:
    """Compare toy events with the formulas.

    The model is the one in the file, changed by any model options, unless they give a whole one.
    """
    from ..model.compare import toy_model

    changes = options.of(group.MODEL)
    model = _model(options) if "preset" in changes or {"k", "nu", "mu"} <= set(changes) else None
    settings = options.of(group.BINNING, group.STATISTICS)
    table = _table(options, lambda trial: cb.analyze(trial, **settings))
    _deliver(options, cb.compare(table, model or replace(toy_model(table), **changes), **settings), table)


@_command(*_ANALYSIS, group.FIT, group.RESULTS, group.CONFIG)
def diagnose(options: Options) -> None:
    """Estimate how far CBWC is from the fixed-volume truth.

    The estimate is model-dependent and not peer-reviewed. Give it events that are not cut on the multiplicity.
    """
    settings = options.of(group.BINNING, group.STATISTICS, group.FIT)
    table = _table(options, lambda trial: cb.diagnose(trial, **settings))
    _deliver(options, cb.diagnose(table, **settings), table)
