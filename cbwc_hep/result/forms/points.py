"""The labels of published points, which people type in many spellings."""

import re

from ...basics.errors import InputError
from ..methods import METHODS
from ..records import NPART_CLASS

_SPECIES = {
    "net": "net",
    "netproton": "net",
    "proton": "proton",
    "p": "proton",
    "antiproton": "antiproton",
    "pbar": "antiproton",
    "mixed": "mixed",
}
_PRODUCTS = {"κσ2": "C4/C2", "κσ²": "C4/C2", "kappasigma2": "C4/C2", "sσ": "C3/C2", "ssigma": "C3/C2"}
_OF_PAIRS = {
    **dict.fromkeys(("rho", "ρ"), "rho"),
    **dict.fromkeys(("nudyn", "νdyn"), "nu_dyn"),
    **dict.fromkeys(("delta", "δ"), "Delta"),
}


def class_name(text: str, *, needs_percent: bool) -> str:
    """A class as results name it, such as ``0-5%``. In a result's own file, a range without % is of multiplicities."""
    plain = re.sub(r"\s+", "", text).lower().replace("to", "-").replace(",", ".")
    span = re.fullmatch(r"(\d+\.?\d*)%?-(\d+\.?\d*)(%?)", plain)
    if span and (span[3] or (not needs_percent and float(span[2]) <= 100)):
        if not float(span[1]) < float(span[2]) <= 100:
            raise InputError(f"The centrality {text!r} is no range of percentiles.")
        return f"{float(span[1]):g}-{float(span[2]):g}%"
    if participants := re.fullmatch(r"npart=(\d+\.?\d*)", plain):
        return f"{NPART_CLASS}{float(participants[1]):g}"
    if in_fm := re.fullmatch(r"(\d+\.?\d*-\d+\.?\d*)fm", plain):
        return f"{in_fm[1]} fm"
    if span or re.fullmatch(r"all|\d+\+", plain):
        return plain
    raise InputError(
        f"The centrality {text!r} is not a class such as 0-5%. A spreadsheet may have taken it for a date."
    )


def quantity_name(text: str) -> str:
    """A quantity as results name it, such as ``C4/C2``."""
    plain = re.sub(r"[\s_{}$^\\]", "", text).translate(str.maketrans("₁₂₃₄₅₆₇₈", "12345678"))
    if plain in ("Sigma", "Σ"):  # A small σ is a standard deviation.
        return "Sigma"
    if plain.lower() in _OF_PAIRS:
        return _OF_PAIRS[plain.lower()]
    name = _PRODUCTS.get(plain.lower(), plain).upper().replace("SKELLAM", "Skellam")
    if re.fullmatch(r"[CFM]\d+(/[CFM]\d+)?|C\(\d+,\d+\)(/C\(\d+,\d+\))?|C\d+/Skellam", name):
        return name
    raise InputError(f"The quantity {text!r} is unknown. Write it as C4/C2, C2, F3/F1, C2/Skellam or C(1,1).")


def species_named(text: str, *, is_exact: bool) -> str:
    """A species as results name it. An empty cell means net protons, and a name of the user's own stays as it is.

    In a result's own file the name ``is_exact``, and so a count that is called p is not taken for protons.
    """
    check_no_formula("species", text)
    plain = re.sub(r"[-−–—\u2011\s_]", "", text).lower()
    if is_exact and plain.removesuffix("s") not in ("net", "proton", "antiproton", "mixed"):
        return text
    return _SPECIES.get(plain.removesuffix("s"), text) if plain else "net"


def check_no_formula(what: str, text: str) -> None:
    if text.startswith(("=", "+", "-", "@")):
        raise InputError(f"The {what} {text!r} starts like a spreadsheet's formula. Start it with a letter.")


def method_name(text: str) -> str:
    """A method as results name it. An empty cell means CBWC, and a name of the user's own stays as it is."""
    check_no_formula("method", text)
    if text.lower() in (method.name for method in METHODS):
        return text.lower()
    return text or "cbwc"
