"""What people call the species and the quantities."""

import re

from .result import Result


def species_name(result: Result, species: str) -> str:
    """What to call a species, such as "net protons" or "antikaons". The result's ``particle`` is a user's text."""
    particle = result.settings.get("particle") or "proton"
    if species == "mixed":
        return "mixed cumulants"
    if particle.lower() in ("charge", "strangeness", "baryon number"):
        sign = {"proton": "positive", "antiproton": "negative", "net": "net"}[species]
        return f"{sign} {particle}"
    name = {"proton": "", "antiproton": "anti", "net": "net "}[species] + particle
    if particle[-1].isalpha() and particle[-1] != "s":
        return f"{name}s"
    return name


def species_title(result: Result, species: str) -> str:
    name = species_name(result, species)
    return name[0].upper() + name[1:]


def math_name(quantity: str) -> str:
    """A quantity such as ``C4/C2`` as a formula, for LaTeX and for matplotlib."""
    text = re.sub(r"([CFM])\(?([\d,]+)\)?", r"\1_{\2}", quantity)
    sign = "-" if quantity.startswith("C3") else "+"
    return "$" + text.replace("Skellam", rf"\langle N{sign}\bar{{N}}\rangle") + "$"


def main_quantities(result: Result, species: str) -> tuple[list[str], list[str]]:
    """The cumulants that a species has, and the ratios that papers show."""
    present = list(dict.fromkeys(row.quantity for row in result.rows if row.species == species))
    cumulants = [name for name in present if name[0] == "C" and "/" not in name][:8]
    if "M1" not in present and species != "mixed":  # of published points, all are wanted
        return [name for name in present if "/" not in name], [name for name in present if "/" in name]
    ratios = ("C2/C1", "C3/C2", "C4/C2", "C5/C1", "C6/C2", "C2/Skellam", "C3/Skellam")
    return cumulants, [name for name in ratios if name in present]
