"""The pages of the manual as a Markdown parser sees them, and the comparison of what they show with what is printed."""

import re
from decimal import Decimal

from helpers import PROJECT
from markdown_it import MarkdownIt

PAGES = [PROJECT / "README.md", PROJECT / "analyses/README.md", *sorted((PROJECT / "docs").rglob("*.md"))]
NUMBER = re.compile(r"[-+]?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?(?:e[-+]?\d+)?")


def text_of(page):
    return page.read_text(encoding="utf-8")


def fences_in(text):
    """The fenced blocks. Each has its language as ``info``, its ``content``, and the range of its lines as ``map``."""
    return [token for token in MarkdownIt("commonmark").parse(text) if token.type == "fence"]


def broken_fences(text):
    """The first line of each block that is not closed, has no language, or has swallowed the start of another."""
    lines = text.split("\n")
    return [
        fence.map[0] + 1
        for fence in fences_in(text)
        if not fence.info or "```" in fence.content or lines[fence.map[1] - 1].strip() != "```"
    ]


def words_of(line):
    """A line without its numbers, and without what only aligns a table."""
    return NUMBER.sub(" ", line).replace("─", "").split()


def same_numbers(shown, printed):
    """Whether two lines have the same numbers. On another processor, a last decimal may be rounded the other way.

    That is allowed only in a number with two significant digits or more, where it changes little.
    """
    ours, theirs = ([Decimal(n.replace(",", "")) for n in NUMBER.findall(line)] for line in (shown, printed))
    for a, b in zip(ours, theirs, strict=False):
        last_place = max(a.as_tuple().exponent, b.as_tuple().exponent)
        may_round = last_place < 0 and min(len(a.as_tuple().digits), len(b.as_tuple().digits)) > 1
        if abs(a - b) > (Decimal(10) ** last_place if may_round else 0):
            return False
    return len(ours) == len(theirs)


def stale_lines(shown, printed):
    """The lines of a page's excerpt whose numbers differ from those that were printed in their place."""
    return [(a, b) for a, b in zip(shown, printed, strict=True) if not same_numbers(a, b)]


def printed_in_place_of(shown, printed):
    """The printed lines that have the words of an excerpt, or None. Of several, those with the nearest numbers."""
    runs = (printed[start : start + len(shown)] for start in range(len(printed) - len(shown) + 1))
    alike = [run for run in runs if list(map(words_of, run)) == list(map(words_of, shown))]
    return min(alike, key=lambda run: len(stale_lines(shown, run)), default=None)
