"""The examples and links of the README and the manual, and the scripts beside them."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import PROJECT, SAMPLES, run_python, study

import cbwc_hep as cb

PAGES = [PROJECT / "README.md", PROJECT / "analyses/README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
# Blocks of sh and python are run, toml and csv are written to the file that they name, and text is what was printed.
# What installs software or takes minutes is in blocks of console.
BLOCK = re.compile(r"^```(sh|python|toml|csv|text)\n(.*?)^```", re.S | re.M)


def text_of(page):
    return page.read_text(encoding="utf-8")


def without_numbers(text):
    """The words of a text, since the digits of toys depend on the version of NumPy."""
    return " ".join(re.sub(r"[-+−]?\d[\d.,]*|[─-]", " ", text).split())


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


@pytest.mark.parametrize("page", [page for page in PAGES if "```sh\n" in text_of(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, cli, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")  # A narrow terminal would split the tables.
    shutil.copytree(SAMPLES, "data_samples")
    namespace, printed = {}, ""
    for language, code in BLOCK.findall(text_of(page)):
        if language in ("toml", "csv"):
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = run_commands(code, cli)
        else:
            assert without_numbers(code) in without_numbers(printed)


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
