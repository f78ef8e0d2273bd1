"""What people call the species and the quantities."""

import re

from ..series.species import MIXED, NET, PROTON_SPECIES, is_joint
from .result import Result

# The quantities of a pair that are not made of the letters C, F and M, in LaTeX.
SYMBOLS = {"rho": r"\rho", "nu_dyn": r"\nu_\mathrm{dyn}", "Sigma": r"\Sigma", "Delta": r"\Delta"}


def species_name(result: Result, species: str) -> str:
    """What to call a species, such as "net protons" or "B and S". A count's name and ``particle`` are a user's text."""
    particle = result.settings.get("particle") or "proton"
    if species == MIXED:
        return "mixed cumulants"
    if is_joint(species):
        return " and ".join(species_name(result, member) for member in species.split(","))
    if species not in PROTON_SPECIES:
        return species
    if particle.lower() in ("charge", "strangeness", "baryon number"):
        sign = {"proton": "positive", "antiproton": "negative", "net": "net"}[species]
        return f"{sign} {particle}"
    name = {"proton": "", "antiproton": "anti", "net": "net "}[species] + particle
    if particle[-1].isalpha() and particle[-1] != "s":
        return f"{name}s"
    return name


def species_title(result: Result, species: str) -> str:
    """The same at the start of a line. The name of a count keeps its case, since b is not B."""
    name = species_name(result, species)
    return name[0].upper() + name[1:] if species.split(",")[0] in (*PROTON_SPECIES, MIXED) else name


def math_name(quantity: str, species: str = NET.name) -> str:
    """A quantity of a species, such as ``C4/C2``, as a formula for LaTeX and for matplotlib."""
    text = "/".join(
        SYMBOLS.get(part) or re.sub(r"([CFM])\(?([\d,]+)\)?", r"\1_{\2}", part) for part in quantity.split("/")
    )
    if "Skellam" in quantity:
        order = int(quantity[1:].partition("/")[0])
        of_net = rf"\langle N{'-' if order % 2 else '+'}\bar{{N}}\rangle"
        text = text.replace("Skellam", of_net if species == NET.name else rf"C_{{{order}}}^\mathrm{{Skellam}}")
    return f"${text}$"


def is_cumulant_or_ratio(quantity: str) -> bool:
    """Whether a quantity is made of ordinary cumulants, and so is no factorial cumulant or raw moment."""
    return not re.match(r"[FM]\d", quantity)
