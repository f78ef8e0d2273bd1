"""The commands: each gathers its options, calls the public API, and prints."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import product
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
_LAST = (topics.RESULTS, topics.READING, topics.CONFIG)


@_command(None, topics.DEMO, topics.REPLACE)
def demo(options: GivenOptions) -> None:
    """Make toy events, analyse them, and plot them over the formulas."""
    folder = make_directory(options.get("output", "cbwc_demo"))
    toy, plots = folder / "toy.root", make_directory(options.get("plots", folder))
    options.update(output=[folder / "result.json"], plots=plots)
    events, seed = options.get("events", 2_000_000), options.get("seed", 1)
    cb.generate(cb.Model.preset("39GeV"), toy, events=events, seed=seed, **options.of(topics.REPLACE))
    table = cb.fill(toy)
    result = cb.compare(table, percentiles=[0, 20, 60, 100], bin_width=5)
    assert result.prediction is not None
    lines = []
    for name, quantity in product(result.class_names, ("C2", "C3", "C4/C2")):
        full, cbwc = (result.get(quantity, method=method, centrality=name) for method in ("full", "cbwc"))
        true = result.prediction.get(quantity, method="true", centrality=name)
        measured = (rounded(row.value, row.error) for row in (full, cbwc))
        lines.append([name, quantity, *measured, f"{cbwc.expected:.2f}", f"{true.value:.2f}"])
    header = ["class", "", "without CBWC", "with CBWC", "formula", "truth"]
    steps.deliver(options, result, table, view=[Table(f"Net protons in {table.events:,} toy events", header, lines)])
    say(
        "\nThe demo made collisions whose volume fluctuates, which inflates the cumulants.\n"
        "CBWC takes most of that out, as the formula of Friman and Koch says it should.\n"
        f"The truth is the value at a fixed volume. For the plots, open {plots / 'index.html'}"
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


@_command(None, topics.MODEL, topics.SOURCE, *analysis_topics("predict"), topics.RESULTS, topics.REPLACE, topics.CONFIG)
def predict(options: GivenOptions) -> None:
    """Evaluate the exact true, full and CBWC cumulants of toys."""
    model = steps.model_of(options)
    steps.check_results(options, [options.get(name, "") for name in ("config", "source")])
    steps.deliver(options, cb.predict(model, **options.of(topics.SOURCE, *analysis_topics("predict"))))


@_command(_INPUTS, *topics.SELECTION, *analysis_topics("compare"), topics.MODEL, *_LAST)
def compare(options: GivenOptions) -> None:
    """Compare toy events with the formulas.

    The model is the one in the file, changed by any model options, unless they give a whole one.
    """
    from ..model.compare import toy_model  # loads scipy

    changes, settings = options.of(topics.MODEL), options.of(*analysis_topics("compare"))
    model = steps.model_of(options) if "preset" in changes or {"k", "nu", "mu"} <= set(changes) else None
    with steps.table_for("compare", options, settings) as table:
        if model is None and changes:
            if not isinstance(stored := toy_model(table), cb.Model):
                raise InputError("These toys are sums of collisions, which have no parameters to change.")
            model = replace(stored, **changes)
        result = cb.compare(table, model, **settings)
    steps.deliver(options, result, table)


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
        for name, results in series.items():
            for note in (
                note for result in listed(results) if "events" not in result.settings for note in result.notes
            ):
                say(f"Note: {name}: {note}")
