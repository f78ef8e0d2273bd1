"""What people call the species and the quantities."""

import re

from ..series.species import MIXED, NET, PROTON_SPECIES, is_joint
from .result import Result

# The quantities of a pair that are not made of the letters C, F and M, in LaTeX.
SYMBOLS = {"rho": r"\rho", "nu_dyn": r"\nu_\mathrm{dyn}", "Sigma": r"\Sigma", "Delta": r"\Delta"}
_PUBLISHED_RATIOS = ("C2/C1", "C3/C2", "C4/C2", "C5/C1", "C6/C2", "C2/Skellam", "C3/Skellam")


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
    text = SYMBOLS.get(quantity) or re.sub(r"([CFM])\(?([\d,]+)\)?", r"\1_{\2}", quantity)
    if "Skellam" in quantity:
        order = quantity[1]
        of_net = rf"\langle N{'-' if order == '3' else '+'}\bar{{N}}\rangle"
        text = text.replace("Skellam", of_net if species == NET.name else rf"C_{{{order}}}^\mathrm{{Skellam}}")
    return f"${text}$"


def is_cumulant_or_ratio(quantity: str) -> bool:
    """Whether a quantity is made of ordinary cumulants, and so is no factorial cumulant or raw moment."""
    return not re.match(r"[FM]\d", quantity)


def main_quantities(result: Result, species: str) -> tuple[list[str], list[str]]:
    """The cumulants that a species or a pair has, and the ratios that papers show."""
    present = list(dict.fromkeys(row.quantity for row in result.rows if row.species == species))
    ratios = [name for name in present if "/" in name or name in SYMBOLS]
    others = [name for name in present if name not in ratios]
    if is_joint(species):  # C(i,0) and C(0,j) are shown with each species.
        return [name for name in others if not re.search(r"\(0,|,0\)", name)][:8], ratios
    if "M1" not in present:  # of published points, all are wanted
        return others, ratios
    return [name for name in others if name[0] == "C"], [name for name in _PUBLISHED_RATIOS if name in present]


def published_species(result: Result) -> list[str]:
    """The species that LaTeX and HEPData have tables of: the main one, the other protons, and then all that follow."""
    of_protons = sorted(name for name in result.species if name in PROTON_SPECIES)
    return list(dict.fromkeys([result.main_species, *of_protons, *result.shown_species])) if result.rows else []
