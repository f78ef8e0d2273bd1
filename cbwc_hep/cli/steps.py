"""What the commands share: checking their outputs before any reading, filling a table, and delivering a result."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import click

import cbwc_hep as cb

from ..analysis.options import Options
from ..basics.disk import make_directory
from ..basics.errors import InputError, listing, located
from ..basics.formatting import View, text_of
from . import options as topics

LONG_READ_SECONDS = 10.0


class GivenOptions(dict[str, Any]):
    """The options that were given. The others keep the defaults of the Python functions."""

    def of(self, *wanted: topics.Topic) -> dict[str, Any]:
        """The options of these topics that were given."""
        return {option.name: self[option.name] for topic in wanted for option in topic if option.name in self}

    def required(self, name: str, shown: str) -> Any:
        """The value of an option without which the command cannot run. The message calls it ``shown``."""
        if name not in self:
            raise click.UsageError(f"Missing {shown}.", click.get_current_context())
        return self[name]


def say(text: str) -> None:
    """Print to stderr, which leaves stdout to the numbers."""
    click.echo(text, err=True)


def model_of(options: GivenOptions) -> "cb.Model | None":
    """The model that the options describe, or None if a table of collisions takes its place."""
    given = options.of(topics.MODEL)
    if "source" in options and not given:
        return None
    if "preset" in given:
        return cb.Model.preset(given.pop("preset"), **given)
    if missing := [f"--{name}" for name in ("k", "nu", "mu") if name not in given]:
        raise InputError(f"The model needs --preset (figure1, 7.7GeV, 39GeV or LHC), or {listing(missing)}.")
    return cb.Model(**given)


def selection_of(options: GivenOptions) -> "cb.Selection":
    return cb.Selection(**options.of(*topics.SELECTION), variations=options.get("variations", {}))


def files_read(options: GivenOptions, others: list[str]) -> list[str]:
    """Every file that the command reads. The inputs are replaced by the files that they name."""
    from ..reading.inputs import expand  # loads uproot

    files, lists = expand(options.required("inputs", "INPUT"), force=options.get("force", False))
    options["inputs"] = files
    return [*(file.path for file in files), *lists, *others, options.get("config", "")]


def table_path(options: GivenOptions, others: list[str]) -> str:
    """The file that a table is to be written to, once it is known to be writable and no input."""
    from ..table.storage import check_table_path  # loads uproot

    output = options.required("output", "-o TABLE.root")
    if Path(output).suffix.lower() != ".root":
        raise InputError(f"{output}: a table is a ROOT file, so its name must end in .root.")
    check_table_path(output, files_read(options, others), options.get("force", False))
    if not options.get("force"):
        _check_not_a_forgotten_name(Path(output), Path(options["inputs"][0].path))
    return str(output)


def _check_not_a_forgotten_name(output: Path, first_input: Path) -> None:
    """Refuse ``-o table*.root``, which the shell turns into an output that is the first of the tables to be added."""
    stems = (output.stem, first_input.stem)
    are_alike = len({re.sub(r"\d+", "0", stem) for stem in stems}) == 1 or stems[0][:-1] == stems[1][:-1]
    if not (are_alike and output.is_file() and str(output) < str(first_input) and output.suffix == first_input.suffix):
        return
    try:
        replaced, added = ({each["uuid"] for each in cb.CountTable.load(p).inputs} for p in (output, first_input))
    except InputError:
        return
    if not added <= replaced:
        raise InputError(
            f"Will not replace {output}, which seems to be one of the tables to add. "
            "Is the name of the output missing? Choose another, or use --force."
        )


def check_results(options: GivenOptions, read: list[str]) -> None:
    """Refuse outputs that cannot be written, or that would replace one of the files that are ``read``."""
    from ..result.forms.files import check_result_path  # loads NumPy
    from ..result.forms.record_folder import checked_record_folder

    for path in options.get("output", ()):
        check_result_path(path, read, options.get("force", False))
    folders = {name: make_directory(options[name]).resolve() for name in ("plots", "hepdata") if name in options}
    others = [folders.get("plots"), *(Path(path).expanduser().resolve().parent for path in options.get("output", ()))]
    if "hepdata" in folders and folders["hepdata"] in others:
        raise InputError("--hepdata needs a folder of its own: HEPData refuses a submission with other files in it.")
    if "hepdata" in folders:
        checked_record_folder(options["hepdata"])


@contextmanager
def table_for(command: str, options: GivenOptions, settings: dict[str, Any]) -> Iterator["cb.CountTable"]:
    """Check the ``settings`` of an analysis, and the outputs, and only then read the events for the block.

    If the reading took long and the block fails, the table is kept.
    """
    from ..analysis.early_checks import check_before_reading, check_choice_before_reading
    from ..table.rescue import rescuing
    from ..table.views import selection_lines  # loads NumPy

    selection = selection_of(options)
    checked = Options.of(command, settings)
    check_results(options, files_read(options, selection.files))
    check_before_reading(selection, checked, options.get("species", ()), options["inputs"][0])
    check_choice_before_reading(checked, options.get("quantities"), options.get("methods"))
    start = time.monotonic()
    table = cb.fill(options["inputs"], selection, **options.of(topics.READING))
    for line in selection_lines(table.describe()["selection"]):
        say(line)
    with rescuing(table) if time.monotonic() - start > LONG_READ_SECONDS else nullcontext():
        yield table


def deliver(
    options: GivenOptions,
    result: "cb.Result",
    table: "cb.CountTable | None" = None,
    plotted: "cb.plot.Results | None" = None,
    view: View = (),
) -> None:
    """Print a result with its notes, and then write its files and draw it.

    ``view`` is printed, and ``plotted`` is drawn, in the result's place. If an output fails, the others are still
    written, and the ``table`` is kept.
    """
    from ..result.choice import chosen  # loads NumPy
    from ..result.forms.views import view_of_result
    from ..table.rescue import rescuing

    choice: dict[str, Any] = {name: options.get(name) for name in ("quantities", "methods")}

    def show() -> list[str]:
        shown = chosen(result, **choice)
        with located("--species"):
            species = [(result.energies or [result])[0].species_named(name) for name in options.get("species", ())]
        click.echo(text_of(view or view_of_result(shown, species, long=options.get("long", False), notes=False)))
        for note in shown.notes:
            say(f"Note: {note}")
        return []

    def save(path: str) -> list[str]:
        result.save(path, **options.of(topics.REPLACE), **choice)
        return [str(path)]

    def record() -> list[str]:
        return [f"{cb.hepdata(result, options['hepdata'], label=options.get('label'), **choice)} and its tables"]

    outputs: list[Callable[[], list[str]]] = [show, *(partial(save, path) for path in options.get("output", ()))]
    outputs += [record] if "hepdata" in options else []
    writes_files = options.keys() & {"output", "hepdata", "plots"}
    with rescuing(table) if table is not None and writes_files else nullcontext():
        _try_each([*outputs, partial(draw, options, plotted or result, table)])


def check_run_outputs(options: GivenOptions, read: list[str]) -> None:
    """Refuse outputs of ``qa`` that cannot be written, or that would replace one of the files that are ``read``."""
    from ..result.forms.run_quality_form import check_list_path, check_path  # loads NumPy

    for path in options.get("output", ()):
        check_path(path, read)
    if "bad_list" in options:
        check_list_path(options["bad_list"], read, options.get("force", False))
        if Path(options["bad_list"]).resolve() in (Path(path).resolve() for path in options.get("output", ())):
            raise InputError("--bad-list and -o name the same file.")
    if "plots" in options:
        make_directory(options["plots"])


def deliver_runs(options: GivenOptions, quality: "cb.RunQuality") -> None:
    """Print the findings of ``qa``, and then write and draw them."""
    from ..result.forms.run_quality_form import view_of_runs

    def show() -> list[str]:
        click.echo(text_of(view_of_runs(quality, long=options.get("long", False))))
        for note in quality.notes:
            say(f"Note: {note}")
        return []

    def save(writer: Callable[[str], None], path: str) -> list[str]:
        writer(path)
        return [path]

    def plots() -> list[str]:
        from ..plot.runs import save_plots  # loads matplotlib

        return save_plots(quality, options["plots"], options.get("label"))

    outputs: list[Callable[[], list[str]]] = [show]
    if "bad_list" in options:
        outputs.append(partial(save, partial(quality.save_bad_list, **options.of(topics.FORCE)), options["bad_list"]))
    outputs += [partial(save, quality.save, path) for path in options.get("output", ())]
    _try_each([*outputs, plots] if "plots" in options else outputs)


def _try_each(outputs: list[Callable[[], list[str]]]) -> None:
    """Make every output that can be made, say which files they wrote, and then raise the first failure."""
    written, failures = [], []
    for output in outputs:
        try:
            written += output()
        except Exception as error:
            failures.append(error)
    if written:
        say(f"Wrote {', '.join(written)}")
    for message in dict.fromkeys(map(str, failures[1:])):
        if message != str(failures[0]):
            failures[0].add_note(f"Also: {message}")
    if failures:
        raise failures[0]


def draw(options: GivenOptions, results: "cb.plot.Results", table: "cb.CountTable | None" = None) -> list[str]:
    if "plots" not in options:
        return []
    look = {name: options[name] for name in ("species", "label", "quantities", "methods", "models") if name in options}
    return [f"{cb.plot.report(results, options['plots'], table=table, **look)} and its plots"]
