"""The examples and links of the README and the manual, and the scripts beside them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import PROJECT, SAMPLES, run_python, study
from pages import PAGES, broken_fences, fences_in, printed_in_place_of, same_numbers, stale_lines, text_of

import cbwc_hep as cb

# Blocks of sh and python are run, toml and csv are written to the file that they name, and text is what was printed.
# What installs software or takes minutes is in blocks of console.
WITH_EXAMPLES = [page for page in PAGES if {"sh", "python"} & {fence.info for fence in fences_in(text_of(page))}]
REFRESH = "pytest tests/project/test_docs.py --refresh-docs"


def name_of(page):
    return str(page.relative_to(PROJECT))


def run_commands(code, cli):
    printed = ""
    for line in code.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "python":
            printed += run_python(PROJECT / arguments[0], *arguments[1:])
        else:
            assert program == "cbwc-hep"
            printed += "".join(cli(*arguments))
    return printed


def excerpts_of(page, cli, capsys):
    """Run the examples of a page. Gives each block of text, with the lines that were printed in its place."""
    namespace, printed = {}, ""
    for fence in fences_in(text_of(page)):
        code = fence.content
        if fence.info in ("toml", "csv"):
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif fence.info == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        elif fence.info == "sh":
            printed = run_commands(code, cli)
        elif fence.info == "text" and printed:
            lines = printed_in_place_of(code.splitlines(), printed.splitlines())
            assert lines, f"The words at line {fence.map[0] + 1} are not among those printed:\n{printed}"
            yield fence, lines


def refresh(page, excerpts):
    """Write what was printed into the page, and replace each picture that its examples have drawn."""
    lines = text_of(page).split("\n")
    for fence, printed in reversed(excerpts):
        lines[fence.map[0] + 1 : fence.map[1] - 1] = printed
    page.write_text("\n".join(lines), encoding="utf-8")
    for picture in map(Path, re.findall(r"!\[.*?\]\((.*?)\)", text_of(page))):
        for drawn in Path().rglob(picture.name):
            shutil.copy(drawn, page.parent / picture)


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_examples_run_and_print_what_the_page_shows(page, cli, capsys, monkeypatch, pytestconfig):
    monkeypatch.setenv("COLUMNS", "160")  # A narrow terminal would split the tables.
    shutil.copytree(SAMPLES, "data_samples")
    excerpts = list(excerpts_of(page, cli, capsys))
    if pytestconfig.getoption("--refresh-docs"):
        refresh(page, excerpts)
        return
    stale = [pair for fence, printed in excerpts for pair in stale_lines(fence.content.splitlines(), printed)]
    assert stale == [], f"If the new numbers are right, run: {REFRESH}"


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("0-5%  1,035 ± 0.099 (-0.7)", True),
        ("0-5%  1,035 ± 0.10 (-0.7)", True),
        ("0-5%  1,035 ± 0.099 (-0.8)", False),
        ("0-5%  1,036 ± 0.099 (-0.7)", False),
        ("0-5%  1,035 ± 0.097 (-0.7)", False),
        ("0-5%  1,035 ± 0.099 (+0.7)", False),
        ("0-5%  1,035 (-0.7)", False),
    ],
)
def test_only_a_last_decimal_may_differ(printed, is_same):
    assert same_numbers("0-5%  1,035 ± 0.099 (-0.7)", printed) == is_same


def test_the_readmes_python_does_what_its_commands_do(cli, capsys):
    shutil.copytree(SAMPLES, "data_samples")
    code = {fence.info: fence.content for fence in fences_in(text_of(PROJECT / "README.md"))}  # the last of each kind
    exec(code["python"], {})
    printed, written = capsys.readouterr().out, Path("result.csv").read_bytes()
    Path("result.csv").unlink()
    assert set(printed.splitlines()) <= set(run_commands(code["sh"], cli).splitlines())
    assert Path("result.csv").read_bytes() == written


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_fence_is_broken(page):
    assert broken_fences(text_of(page)) == []


@pytest.mark.parametrize("text", ["```text\na\n```text\na\n```\n", "```text\na\n", "a\n```\n\nb\n```sh\nc\n```\n"])
def test_a_broken_fence_is_noticed(text):
    assert broken_fences(text)


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", text_of(page))]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_script_makes_every_sample():
    run_python(SAMPLES / "make_samples.py", ".")
    assert {path.name for path in Path().iterdir()} == {path.name for path in SAMPLES.glob("*.root")}
    assert cb.fill("toy.root").events == cb.fill(SAMPLES / "toy.root").events
    assert sum(path.stat().st_size for path in SAMPLES.glob("*.*")) < 3e6


def test_the_figures_of_the_paper_agree_with_their_toys(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["paper_figures.py", "--events", "40000"])
    study("paper_figures.py")["main"]()
    output = capsys.readouterr().out
    fits = [(float(chi2), int(ndf)) for chi2, ndf in re.findall(r"ndf = ([\d.]+)/(\d+)", output)]
    assert len(fits) == len(list(Path("output").glob("*.png"))) == 5
    assert all(0.4 < chi2 / ndf < 1.8 for chi2, ndf in fits)
