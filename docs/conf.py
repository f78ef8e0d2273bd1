"""The configuration of the site. Build it with: sphinx-build -W docs build/site"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import cbwc_hep

project = "cbwc_hep"
release = cbwc_hep.__version__
html_title = f"cbwc_hep {release}"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
# Where a block has prompts, only what follows them is copied.
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
# Browsers draw MathML themselves, so the formulas need no network.
html_math_renderer = "mathml"

STUDIES = Path(__file__).parents[1] / "analyses" / "README.md"

# The pages in the site's side bar. They stand here since GitHub would print the directives in index.md as code.
CONTENTS = {
    "Ways through": "tutorial way_paper way_generator notebook way_experiment way_alice many_files",
    "Topics": "inputs python_objects selections species runs centrality statistics efficiency conservation diagnosis "
    "methods model gallery published",
    "Reference": "reference/python reference/commands formats upgrading performance studies architecture contributing",
}


def add_the_contents(_app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        for caption, pages in CONTENTS.items():
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```", ""])


def bring_in_the_studies(_app: Sphinx, page: str, source: list[str]) -> None:
    """Make the README beside the studies' scripts a page of the site, and let the links lead there."""
    if page == "studies":
        text = STUDIES.read_text(encoding="utf-8")
        source[0] = re.sub(r"\]\((?!\.\./|http)", "](../analyses/", text).replace("](../docs/", "](")
    else:
        source[0] = source[0].replace("](../analyses/README.md", "](studies.md")


def write_formula(translator: HTML5Translator, node: nodes.Element) -> None:
    if isinstance(node, nodes.math_block):
        translator.body.append(f'<div class="math-wrapper">{convert(node.astext(), display="block")}</div>')
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def hide_internal_fields(_app: Sphinx, _kind: str, name: str, *_rest: object) -> tuple[str, None] | None:
    """Users get tables and results from functions, so the arguments of these classes are left out."""
    if name in ("cbwc_hep.CountTable", "cbwc_hep.Result"):
        return "", None
    return None


def name_array_like(_app: Sphinx, _kind: str, _name: str, value: object, _options: object, lines: list[str]) -> None:
    """Show ``ArrayLike`` as it was written, which a module keeps if it imports annotations from ``__future__``."""
    for name, annotation in getattr(value, "__annotations__", {}).items():
        if isinstance(annotation, str) and "ArrayLike" in annotation:
            place = next(number for number, line in enumerate(lines) if line.startswith(f":param {name}:"))
            lines.insert(place, f":type {name}: {annotation}")


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-signature", hide_internal_fields)
    app.connect("autodoc-process-docstring", name_array_like)
    app.connect("source-read", add_the_contents)
    app.connect("source-read", bring_in_the_studies)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
