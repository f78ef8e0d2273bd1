"""The examples and links of the README and the manual, and the scripts beside them."""

import re
import shlex
import shutil
from inspect import signature
from pathlib import Path

import matplotlib as mpl
import pytest
from helpers import PROJECT, SAMPLES, run_python

import cbwc_hep as cb

PAGES = [PROJECT / "README.md", PROJECT / "analyses/README.md", *sorted((PROJECT / "docs").glob("*.md"))]
# Blocks of sh and python are run. What installs software or takes minutes is in blocks of console.
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.S | re.M)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name)
def test_examples_run(page, cli):
    import matplotlib.pyplot as plt

    mpl.use("agg")
    shutil.copytree(SAMPLES, "data_samples")
    namespace = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "toml":
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, namespace)
        else:
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "cbwc-hep"
                cli(*arguments)
    plt.close("all")


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", text_of(page))]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_script_makes_every_sample():
    run_python(SAMPLES / "make_samples.py", ".")
    assert {path.name for path in Path().iterdir()} == {path.name for path in SAMPLES.glob("*.root")}
    assert cb.fill("toy.root").events == cb.fill(SAMPLES / "toy.root").events
    assert sum(path.stat().st_size for path in SAMPLES.glob("*.*")) < 3e6


def test_the_figures_of_the_paper_agree_with_their_toys():
    output = run_python("-X", "utf8", PROJECT / "analyses/paper_figures.py", "--events", 40_000)
    fits = [(float(chi2), int(ndf)) for chi2, ndf in re.findall(r"ndf = ([\d.]+)/(\d+)", output)]
    assert len(fits) == len(list(Path("output").glob("*.png"))) == 5
    assert all(0.4 < chi2 / ndf < 1.8 for chi2, ndf in fits)


def test_the_reference_has_every_public_name_and_keyword():
    functions = (cb.Selection, cb.fill, cb.analyze, cb.diagnose, cb.generate)
    keywords = {n for f in functions for n, p in signature(f).parameters.items() if p.kind == p.KEYWORD_ONLY}
    listed = set(re.findall(r"`(\w+)", text_of(PROJECT / "docs/reference.md")))
    assert {*cb.__all__, *cb.plot.__all__, *keywords} - listed == {"__version__"}
