"""The commands: each gathers its options, calls the public API, and prints."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import click

import cbwc_hep as cb

from ..analysis.options import Options
from ..basics.disk import check_output, make_directory
from ..basics.errors import InputError
from ..basics.formatting import Table, rounded
from ..basics.progress import tell
from ..basics.urls import public_name
from . import options as topics
from . import steps
from .config import merged
from .named_results import listed, loaded_series, named_files
from .options import analysis_topics
from .steps import GivenOptions, say


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(cb.__version__)
def cli() -> None:
    """(Net-)proton cumulants from ROOT files and generators' output, with the centrality bin width correction (CBWC).

    Try `cbwc-hep demo`, or `cbwc-hep inspect FILE` on a file of your own.
    """


_ONLY_ONCE: dict[str | None, str] = {
    "scan": "A scan is of one option or definition, so list all its values in one, and run once for each scan.",
    "cut": "Join the conditions with and.",
}


class _Command(click.Command):
    """A command whose help lists the options by topic."""

    topics: tuple[topics.Topic, ...]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse the arguments. Of an option that is given twice the last counts, which must not pass in silence."""
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, times in given.items():
            if times > 1 and isinstance(option, click.Option) and not option.multiple and not option.is_flag:
                flag = option.opts[-1]
                if option.name in _ONLY_ONCE:
                    raise InputError(
                        f"{flag} is given {times} times, and only the last would count. {_ONLY_ONCE[option.name]}"
                    )
                tell(f"{flag} is given {times} times, and the last counts.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[Any]] = {}
        for topic in self.topics:
            sections.setdefault(topic.title, []).extend(topic)
        sections.setdefault("Options", []).append(self.get_help_option(ctx))
        for title, options in sections.items():
            with formatter.section(title):
                formatter.write_dl([option.get_help_record(ctx) for option in options], col_max=32)


def _command(argument: click.Argument | None, *taken: topics.Topic) -> Callable[[Callable[[GivenOptions], None]], None]:
    """A decorator that makes a function a command, with this argument and the options of these topics."""

    def register(function: Callable[[GivenOptions], None]) -> None:
        def run(**flags: Any) -> None:
            function(GivenOptions(merged(flags, command)))

        params = [*filter(None, [argument]), *(option for topic in taken for option in topic)]
        command = _Command(function.__name__, callback=run, params=params, help=function.__doc__)
        command.topics = taken
        cli.add_command(command)

    return register


_INPUTS = click.Argument(["inputs"], nargs=-1, metavar="INPUT...")
_DEMO_LAMBDAS = (0, 10, 20, 40, 60, 100)
_LAST = (topics.RESULTS, topics.READING, topics.CONFIG)


@_command(None, topics.DEMO, topics.REPLACE)
def demo(options: GivenOptions) -> None:
    """Draw toy events, and show where CBWC misses the truth."""
    folder = make_directory(options.get("output", "cbwc_demo"))
    toy, plots = folder / "toy.root", make_directory(options.get("plots", folder))
    options.update(output=[folder / "result.json"], plots=plots)
    model, events, seed = cb.Model.preset("figure1"), options.get("events", 300_000), options.get("seed", 1)
    cb.generate(model, toy, events=events, seed=seed, **options.of(topics.REPLACE))
    result = cb.compare(model, scan={"lam": _DEMO_LAMBDAS}, events=events, seed=seed, order=3)
    lines, misses = [], []
    for lam, window in result.scan.items():
        assert window.prediction is not None
        row, true = window.get("C2"), window.prediction.get("C2", method="true").value
        misses.append(row.compared_with(true).pull or 0)
        cells = (f"{row.expected:.2f}", f"{row.pull or 0:+.1f}", f"{true:.0f}", f"{misses[-1]:+.0f}")
        lines.append([f"{lam:g}", rounded(row.value, row.error), *cells])
    header = ["λ", "CBWC", "formula", "errors off", "truth", "errors off"]
    steps.deliver(options, result, view=[Table(f"C2 of protons, in {events:,} toy events at each λ", header, lines)])
    say(
        "\nIn these collisions the volume fluctuates, and λ resonances tie the protons to the multiplicity.\n"
        "CBWC agrees with the formula of Friman and Koch, but it misses the truth at a fixed volume:\n"
        f"at λ = {_DEMO_LAMBDAS[0]} it is {misses[0]:.0f} errors too high, as it leaves volume fluctuations in, and\n"
        f"at λ = {_DEMO_LAMBDAS[-1]} it is {-misses[-1]:.0f} errors too low, as it takes real fluctuations out.\n"
        f"To analyse such events yourself, take {toy}. For the picture, open {plots / 'index.html'}"
    )


@_command(
    click.Argument(["path"], metavar="OUT.root"),
    topics.TOY,
    topics.MODEL,
    topics.SOURCE,
    topics.COLLISION,
    topics.REPLACE,
    topics.CONFIG,
)
def generate(options: GivenOptions) -> None:
    """Write toy events: of the model of Friman and Koch, or sums of collisions."""
    model, events = steps.model_of(options), options.required("events", "--events")
    check_output(options["path"], [options.get("config", "")])
    seed = cb.generate(
        model, options["path"], **options.of(topics.TOY, topics.SOURCE, topics.COLLISION, topics.REPLACE)
    )
    made = f"Model: {model}" if model else f"Source: {public_name(options['source'])}"
    say(f"Wrote {events:,} events with seed {seed} to {options['path']}\n{made}")


@_command(click.Argument(["path"], metavar="FILE"))
def inspect(options: GivenOptions) -> None:
    """Show what a file holds, and propose a command for it."""
    click.echo(repr(cb.inspect(options["path"])))


@_command(_INPUTS, *topics.SELECTION, *analysis_topics("analyze"), *_LAST)
def analyze(options: GivenOptions) -> None:
    """Compute cumulants from events, histograms or saved tables.

    An INPUT is a ROOT file, file.root:tree, a generator's text file, a glob, a directory, a URL, or a list of inputs.
    """
    settings = options.of(*analysis_topics("analyze"))
    with steps.table_for("analyze", options, settings) as table:
        result = plotted = cb.analyze(table, **settings)
    if "plots" in options and not result.settings["weights"]:
        from ..model.compare import toy_model, with_model  # loads scipy

        with suppress(InputError):  # where no model is known, there are no curves
            plotted = with_model(result, toy_model(table))
    steps.deliver(options, result, table, plotted)


@_command(
    _INPUTS, *topics.SELECTION, *analysis_topics("centrality"), topics.CLASS_RESULTS, topics.READING, topics.CONFIG
)
def centrality(options: GivenOptions) -> None:
    """Find centrality classes from the multiplicity distribution alone.

    An INPUT is a table, a tree with --multiplicity, or a file with --histogram NAME for a histogram with one axis.
    """
    from ..analysis.centrality import classes_of_input  # loads NumPy

    selection = steps.selection_of(options)
    checked = Options.of("centrality", options.of(*analysis_topics("centrality")))
    steps.check_results(options, steps.files_read(options, selection.files))
    steps.deliver(options, classes_of_input(options["inputs"], selection, checked, **options.of(topics.READING)))


@_command(_INPUTS, topics.RUNS, *topics.SELECTION, topics.RUN_RESULTS, topics.READING, topics.CONFIG)
def qa(options: GivenOptions) -> None:
    """Find the runs whose multiplicity or yields stand out.

    It takes the selection of the analysis, and leaves out its variations, its scan and its pairs.
    """
    by, selection = options.required("by", "--by EXPR"), steps.selection_of(options)
    steps.check_run_outputs(options, steps.files_read(options, selection.files))
    steps.deliver_runs(options, cb.qa(options["inputs"], selection, by=by, **options.of(topics.READING)))


@_command(_INPUTS, topics.TABLE, *topics.SELECTION, topics.READING, topics.RESUME, topics.CONFIG)
def fill(options: GivenOptions) -> None:
    """Count events into a table, for merge, hadd and analyze."""
    selection = steps.selection_of(options)
    output = steps.table_path(options, selection.files)
    table = cb.fill(options["inputs"], selection, output=output, **options.of(topics.READING, topics.RESUME))
    say(f"{table!r}\nWrote {output}")


@_command(_INPUTS, topics.TABLE, topics.FORCE, topics.CONFIG)
def merge(options: GivenOptions) -> None:
    """Add saved tables, refusing different selections and repeated entries."""
    output = steps.table_path(options, [])
    table = cb.merge([file.path for file in options["inputs"]], **options.of(topics.FORCE))
    table.save(output, **options.of(topics.FORCE))
    say(f"{table!r}\nWrote {output}")


@_command(
    None,
    topics.MODEL,
    topics.MODEL_SCAN,
    topics.SOURCE,
    *analysis_topics("predict"),
    topics.RESULTS,
    topics.REPLACE,
    topics.CONFIG,
)
def predict(options: GivenOptions) -> None:
    """Evaluate the exact true, full and CBWC cumulants of toys."""
    model = steps.model_of(options)
    steps.check_results(options, [options.get(name, "") for name in ("config", "source")])
    steps.deliver(
        options, cb.predict(model, **options.of(topics.MODEL_SCAN, topics.SOURCE, *analysis_topics("predict")))
    )


@_command(_INPUTS, *topics.SELECTION, *analysis_topics("compare"), topics.MODEL, topics.DRAWN, *_LAST)
def compare(options: GivenOptions) -> None:
    """Compare toy events with the formulas.

    The model is the one in the file, changed by any model options, unless they give a whole one. Without an INPUT,
    toys of that model are drawn, and --scan names one of its parameters, as in lam=0,10,20.
    """
    from ..model.compare import toy_model  # loads scipy

    changes, settings = options.of(topics.MODEL), options.of(*analysis_topics("compare"))
    model = steps.model_of(options) if "preset" in changes or {"k", "nu", "mu"} <= set(changes) else None
    if "inputs" not in options and ("scan" in options or model is not None):
        _compare_drawn_toys(options, settings)
        return
    if "events" in options and "config" not in options:  # A config may hold it for generate.
        raise InputError("--events is for toys that compare draws itself. Leave out either it or the INPUT.")
    scanned = {name.replace("-", "_") for name in options.get("scan", {})} - options.get("define", {}).keys()
    for name in scanned & {each.name for each in topics.MODEL}:
        raise InputError(f"{name} is a parameter of the model. To draw toys at each value, leave out the INPUT.")
    with steps.table_for("compare", options, settings) as table:
        if model is None and changes:
            if not isinstance(stored := toy_model(table), cb.Model):
                raise InputError("These toys are sums of collisions, which have no parameters to change.")
            model = replace(stored, **changes)
        result = cb.compare(table, model, **settings)
    steps.deliver(options, result, table)


def _compare_drawn_toys(options: GivenOptions, settings: dict[str, Any]) -> None:
    """What ``compare`` does without an input."""
    of_selection = options.of(*topics.SELECTION)
    for name in ("scan", "proton_efficiency", "antiproton_efficiency"):
        settings[name] = of_selection.pop(name, None)
    if of_selection:
        raise InputError(f"--{next(iter(of_selection)).replace('_', '-')} needs an INPUT. These toys are only counts.")
    steps.check_results(options, [options.get("config", "")])
    steps.deliver(options, cb.compare(steps.model_of(options), **settings, **options.of(topics.DRAWN)))


@_command(_INPUTS, *topics.SELECTION, *analysis_topics("diagnose"), *_LAST)
def diagnose(options: GivenOptions) -> None:
    """Estimate how far CBWC is from the fixed-volume truth.

    The estimate is model-dependent and not peer-reviewed. Give it events that are not cut on the multiplicity.
    """
    settings = options.of(*analysis_topics("diagnose"))
    with steps.table_for("diagnose", options, settings) as table:
        result = cb.diagnose(table, **settings)
    steps.deliver(options, result, table)


@_command(
    click.Argument(["results"], nargs=-1, required=True, metavar="[NAME=]RESULT..."),
    topics.RESULTS,
    topics.PARTICLE,
    topics.PUBLISHED,
    topics.REPLACE,
)
def plot(options: GivenOptions) -> None:
    """Draw saved results and published points, alone or together.

    A RESULT is a file of ours, a CSV file of points, or HEPData's YAML, CSV, folder or archive. Several are overlaid,
    and drawn against the energy if theirs differ. Files of one NAME are one series, and the FILE of NAME=FILE may be a
    pattern. A file without a NAME goes by its own. One result, or one series of energies, can also be printed or
    written in another form.
    """
    from ..result.forms.published import at_several_energies  # loads NumPy

    files = named_files(options["results"])
    steps.check_results(options, [path for paths in files.values() for path in listed(paths)])
    series = loaded_series(files, options)
    loaded = [result for results in series.values() for result in listed(results)]
    if len(loaded) == 1:
        steps.deliver(options, loaded[0], plotted=series)
    elif options.keys() & {"output", "hepdata", "long"}:
        if len(series) > 1 and not all(isinstance(paths, str) for paths in files.values()):
            raise InputError(
                "-o, --hepdata and --long take one result or one series. Several can be drawn with --plots."
            )
        steps.deliver(options, at_several_energies(loaded), plotted=series)
    else:
        options.required("plots", "--plots DIR")
        say(f"Wrote {steps.draw(options, series)[0]}")
        parts = [part for result in loaded for part in result.energies or [result]]
        energies = {part.settings.get("energy") for part in parts}
        if len(energies) > 1 and (None in energies or not set.intersection(*(set(p.class_names) for p in parts))):
            say(
                "Note: There is no figure against the energy. It needs each result's energy, and a class that all have."
            )
        for name, results in series.items():
            for note in (
                note for result in listed(results) if "events" not in result.settings for note in result.notes
            ):
                say(f"Note: {name}: {note}")
