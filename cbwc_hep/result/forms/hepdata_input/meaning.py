"""What the titles and the qualifiers of a HEPData table mean. What could mean two things gets no meaning."""

import html
import re
from contextlib import suppress
from dataclasses import dataclass, fields, replace

from ....basics.errors import InputError
from ....series.species import ANTIPROTON, NET, PROTON, pair_name
from ...methods import METHODS
from ..headings import GEV
from ..points import class_name, method_name, quantity_name

_MARKUP = re.compile(r"\\(mathrm|textrm|text|rm|it|left|right|[,;! ])|[\s${}_^]")
_SPELLINGS = {r"\langle": "<", r"\rangle": ">", "⟨": "<", "⟩": ">", r"\overline": r"\bar", "−": "-", "²": "2"}
_SPELLINGS |= {r"\kappa": "κ", r"\sigma": "σ", r"\sqrt": "sqrt", "√": "sqrt"}
_PRODUCTS = {"Sσ": "C3/C2", "κσ2": "C4/C2", "σ2/M": "C2/C1", "M/σ2": "C1/C2", "Sσ3/M": "C3/C1", "σ2": "C2"}
_OF_PAIRS = {r"\rho": "rho", r"\Sigma": "Sigma", r"\Delta": "Delta"}
_PARTICLES = "proton|kaon|pion|lambda|deuteron|baryon|charge|strangeness"
_SPECIES = re.compile(rf"\b(net|anti|positive|negative)?[-_ ]?({_PARTICLES})s?\b", re.IGNORECASE)
_SYMBOLS = {
    r"\\Delta *N_p\b|\bnet p\b": "net protons",
    r"\\(bar|overline) ?p\b": "antiprotons",
    r"\bnet K\b": "net kaons",
    r"\\Lambda\b": "lambda",
    r"\belectric ": "",
}
_SIGNS = {"net": NET.name, "anti": ANTIPROTON.name, "negative": ANTIPROTON.name}
_ENERGY = re.compile(r"(sqrt\(?s\)?(nn)?\)?(/nucleon)?|snn|(collision|cms?)energy|energy)(in)?([mgt]ev)?")
_PERCENT = ("", "%", "pct", "percent")


@dataclass(frozen=True)
class Meaning:
    """What is known of a column or of a point. ``role`` is what a column is, if it is no quantity."""

    quantity: str | None = None
    role: str | None = None  # npart, centrality, energy, skip, or scan:NAME
    species: str | None = None
    particle: str | None = None
    method: str | None = None
    centrality: str | None = None
    energy: float | None = None
    system: str | None = None

    def __or__(self, other: "Meaning") -> "Meaning":
        """This meaning, with all that the ``other`` knows in its place."""
        known = {each.name: value for each in fields(other) if (value := getattr(other, each.name)) is not None}
        replaced = replace(self, quantity=None, role=None) if other.quantity or other.role else self
        return replace(replaced, **known)


def plain(text: str) -> str:
    """A title without its LaTeX, so that its spellings come out alike."""
    text = re.sub(r"\\frac\{(.*)\}\{(.*)\}", r"\1/\2", html.unescape(text))
    for written, meant in _SPELLINGS.items():
        text = text.replace(written, meant)
    return _MARKUP.sub("", text).translate(str.maketrans("₁₂₃₄₅₆₇₈", "12345678"))


def _name_and_unit(title: str) -> tuple[str, str]:
    """A title in lower case, and the unit that stands in brackets after it."""
    text = plain(title).lower().replace("\\%", "%")
    found = re.fullmatch(r"(.*?)(?:in)?(?:\[([^\[]*)\]|\((%|pct|[mgt]ev)\)|(%|pct))", text)
    return (found[1], found[2] or found[3] or found[4] or "") if found else (text, "")


def role_of(title: str) -> str | None:
    """Whether a column or a qualifier holds the ``centrality``, the ``energy`` or ``npart``."""
    name, unit = _name_and_unit(title)
    if name in ("centrality", "cent", "centralityclass", "centralitypercentile", "centralitybin") and unit in _PERCENT:
        return "centrality"
    if re.fullmatch(r"(average|mean)?<?n(umberof)?part(icipants)?>?", name):
        return "npart"
    return "energy" if _ENERGY.fullmatch(name) and unit in ("", *GEV) else None


def in_gev(title: str, text: str) -> float | None:
    """An energy, whose unit stands after it or in its ``title``. Without any it is in GeV, as HEPData asks."""
    found = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d+)?)([mgt]ev)?", plain(text).lower())
    unit = re.search(r"[mgt]ev", title.lower())
    return float(f"{float(found[1]) * GEV[found[2] or (unit[0] if unit else 'gev')]:.12g}") if found else None


def class_in(text: str, *, needs_percent: bool = False) -> str | None:
    """The class that a text such as ``0 TO 5`` or ``0-5%`` names."""
    with suppress(InputError):
        spelled = re.sub(r"pct|percent|\\%", "%", plain(text).lower()).replace("–", "-").replace("--", "-")
        return class_name(spelled, needs_percent=needs_percent)
    return None


def _in_words(text: str) -> str:
    """A text in which the symbols of particles are spelled out, and any dash or tie is a space."""
    text = re.sub(r"\\(?:mathrm|rm|text)\b|[${}]", "", re.sub(r"[~–—‑-]+", " ", text))
    for symbol, word in _SYMBOLS.items():
        text = re.sub(symbol, word, text, flags=re.IGNORECASE)
    return " ".join(text.split())


def species_in(text: str) -> list[Meaning]:
    """The different species that a text mentions."""
    found = [(_SIGNS.get(sign.lower(), PROTON.name), name.lower()) for sign, name in _SPECIES.findall(_in_words(text))]
    return [Meaning(species=species, particle=particle) for species, particle in dict.fromkeys(found)]


def species_described(text: str) -> Meaning | None:
    """The one species of a description, an empty meaning if it names none, or None if that is not certain."""
    mentioned, rest = species_in(text), _SPECIES.sub("", _in_words(text))
    # Without a sign, a word such as baryon may as well belong to the chemical potential.
    is_bare = any(each.species == PROTON.name and each.particle != "proton" for each in mentioned)
    if len(mentioned) > 1 or is_bare or re.search(r"\bnet", rest, re.IGNORECASE):
        return None
    return mentioned[0] if mentioned else Meaning()


def species_named(text: str) -> Meaning:
    """The species or the pair of a qualifier. A name that is not known here stays as it is."""
    text = html.unescape(text).replace(r"\$", "$").strip()
    symbols = {"p": "protons", r"\barp": "antiprotons", "pbar": "antiprotons", "net-p": "net protons"}
    symbols |= dict.fromkeys((r"p-\barp", "p-pbar", r"\deltanp"), "net protons")
    if " and " in text:
        first, second = (species_named(member) for member in text.split(" and ", 1))
        return Meaning(
            species=pair_name(str(first.species), str(second.species)), particle=first.particle or second.particle
        )
    spelled = symbols.get(plain(text).lower(), text)
    found = _SPECIES.fullmatch(spelled)
    # Our own records call a count by its name, such as pions, and begin the name of any other particle with a capital.
    if found and (found[1] or found[2].lower() == "proton" or spelled[0].isupper()):
        return species_in(spelled)[0]
    return Meaning(species=text)


def of_qualifier(name: str, value: str) -> Meaning | None:
    """What a qualifier says, or None if that is not known."""
    role, kind = role_of(name), _name_and_unit(name)[0]
    if role == "energy" and (energy := in_gev(name, value)):
        return Meaning(energy=energy)
    if role == "centrality" and (centrality := class_in(value)):
        return Meaning(centrality=centrality)
    if not value.strip(" .-"):
        return Meaning()
    if kind in ("particle", "particles", "species", "particlespecies"):
        return species_named(value)
    if kind in ("method", "model"):
        return Meaning(method=method_name(html.unescape(value).replace(r"\$", "$")))
    nuclei = re.match(r"([A-Za-z]{1,2}\d*) *[-+ ] *([A-Za-z]{1,2}\d*) *(--?>|$)", value)
    if kind in ("system", "re", "reaction", "collisionsystem") and nuclei:
        return Meaning(
            system="+".join(each.lower() if each in "pPdD" else each.capitalize() for each in nuclei.groups()[:2])
        )
    return None


def of_title(title: str, species: str | None) -> Meaning:
    """What the title of a dependent variable says, which may name a species and a class beside its quantity.

    κₙ is a cumulant for ALICE and a factorial cumulant for STAR, so it has no meaning here.
    """
    if role_of(title) == "npart":
        return Meaning(role="npart")
    meaning, rest = Meaning(), title
    if len(mentioned := species_in(title)) == 1 and _SPECIES.search(title):
        meaning, rest = mentioned[0], _SPECIES.sub("", title)
    if (span := re.search(r"\d+ *- *\d+ *\\?%", rest)) and (centrality := class_in(span[0])):
        meaning, rest = meaning | Meaning(centrality=centrality), rest.replace(span[0], "")
    text = re.sub(r"\(\W*\)|^[,:]|[,:]$", "", plain(rest))
    return meaning | Meaning(quantity=_PRODUCTS.get(text) or _quantity(text, is_pair="," in (species or "")))


def _quantity(text: str, is_pair: bool) -> str | None:
    skellam = re.fullmatch(r"C(\d)/(?:<(?:N|p|Np)([-+])(?:\\barN|\\barp|N\\barp)>|C\1Skellam|(Skellam))", text)
    if skellam:
        # Without a formula, the baseline of an odd order could be the sum of the yields or their difference.
        is_odd = int(skellam[1]) % 2 == 1
        return None if skellam[2] == "-+"[is_odd] or (skellam[3] and is_odd) else f"C{skellam[1]}/Skellam"
    names = []
    for part in text.split("/"):
        if joint := re.fullmatch(r"C\(?(\d,\d)\)?", part):
            names.append(f"C({joint[1]})")
        elif re.fullmatch(r"(C|F|FC)[1-8]", part):
            names.append(part.replace("FC", "F"))
        elif part == r"\nudyn" or (is_pair and part in _OF_PAIRS):
            names.append(_OF_PAIRS.get(part, "nu_dyn"))
        else:
            return None
    return "/".join(names) if len(names) <= 2 else None


def of_table_name(name: str) -> Meaning:
    """The method in the name of a table of ours, such as ``net corrected``. Earlier releases put it only there."""
    words = re.split(r"[ _]", name)
    return Meaning(method=words[-1]) if len(words) > 1 and words[-1] in (each.name for each in METHODS) else Meaning()


def as_the_user_says(text: str) -> Meaning:
    """The meaning in a user's words, such as ``C4/C2 proton 0-5% 7.7GeV method:UrQMD``."""
    meaning = Meaning()
    for word in text.split():
        key, colon, name = word.partition(":")
        if word in ("npart", "centrality", "energy", "skip") or (key == "scan" and name):
            meaning |= Meaning(role=word)
        elif colon and key == "method" and name:
            meaning |= Meaning(method=method_name(name))
        elif colon and key in ("species", "system") and name:
            meaning |= Meaning(species=name) if key == "species" else Meaning(system=name)
        elif word in (NET.name, PROTON.name, ANTIPROTON.name):
            meaning |= Meaning(species=word)
        elif word.lower().endswith(tuple(GEV)) and (energy := in_gev("", word)):
            meaning |= Meaning(energy=energy)
        elif word.endswith("%") or word == "all":
            meaning |= Meaning(centrality=class_name(word, needs_percent=True))
        else:
            meaning |= Meaning(quantity=quantity_name(word))
    return meaning
