"""The nuclei, and the inelastic cross-section of two nucleons. docs/centrality.md credits the numbers."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legval

from ...basics.errors import InputError, listing, number


@dataclass(frozen=True)
class Nucleus:
    """A Woods-Saxon density (1 + w·r²/R²)/(1 + exp((r − R)/a)), with R·(1 + β₂·Y₂₀ + β₄·Y₄₀) if it is deformed.

    Lengths are in fm. Below 5 nucleons there is no surface, and ``radius`` is a root mean square.
    """

    nucleons: int
    radius: float
    skin: float = 0.0
    w: float = 0.0
    beta2: float = 0.0
    beta4: float = 0.0
    is_generic: bool = False  # whether the density comes from a rule for all nuclei, and not from a measurement

    @property
    def extent(self) -> float:
        """A radius beyond which hardly any nucleon lies."""
        if self.nucleons < 5:
            return {1: 0.0, 2: 7.0}.get(self.nucleons, 2.5 * self.radius)
        return self.radius * (1 + 0.6 * abs(self.beta2)) + 5 * self.skin

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The transverse positions ``[nucleus, nucleon, x or y]`` in so many nuclei, each turned at random."""
        if self.nucleons == 2:
            distance = _RADII[_cells(rng, _hulthen(), (count, 1, 1))]
            direction = rng.normal(size=(count, 1, 3))
            half = distance * direction / np.linalg.norm(direction, axis=-1, keepdims=True)
            return np.concatenate([half, -half], axis=1)[..., :2]
        if self.nucleons < 5:
            points = rng.normal(0, self.radius / math.sqrt(3), (count, self.nucleons, 2))
            return np.asarray(
                (points - points.mean(axis=1, keepdims=True)) * math.sqrt(self.nucleons / max(self.nucleons - 1, 1))
            )
        shape = count, self.nucleons
        ring, shell = np.divmod(_cells(rng, self._density(), shape), len(_RADII))
        r, z = _RADII[shell], (ring + rng.random(shape)) * (2 / len(_COSINES)) - 1
        azimuth, across = rng.uniform(0, 2 * np.pi, shape), r * np.sqrt(1 - z**2)
        tilt, turn = np.arccos(rng.uniform(-1, 1, (count, 1))), rng.uniform(0, 2 * np.pi, (count, 1))
        x, y = across * np.cos(azimuth) * np.cos(tilt) + r * z * np.sin(tilt), across * np.sin(azimuth)
        return np.stack([x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)], axis=-1)

    def _density(self) -> np.ndarray:
        """The nucleons in each cell ``[cos θ, r]``."""
        harmonics = [0, 0, self.beta2 * math.sqrt(5 / (4 * math.pi)), 0, self.beta4 * math.sqrt(9 / (4 * math.pi))]
        surface = self.radius * (1 + legval(_COSINES, harmonics))[:, np.newaxis]
        centre = np.maximum(1 + self.w * (_RADII / self.radius) ** 2, 0)
        return np.asarray(_RADII**2 * centre / (1 + np.exp((_RADII - surface) / self.skin)))


_STEP = 0.02
_RADII = (np.arange(750) + 0.5) * _STEP
_COSINES = (np.arange(40) + 0.5) / 20 - 1


def _hulthen() -> np.ndarray:
    """The chance that a deuteron's nucleon lies at each radius, which is half of their distance."""
    return np.asarray((np.exp(-0.2283 * 2 * _RADII) - np.exp(-1.1765 * 2 * _RADII)) ** 2)


def _cells(rng: np.random.Generator, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Indices drawn with these weights. Counting and shuffling is faster than searching for each."""
    cells = np.repeat(np.arange(weights.size), rng.multinomial(math.prod(shape), weights.ravel() / weights.sum()))
    return rng.permutation(cells).reshape(shape)


def _generic(nucleons: int) -> Nucleus:
    """The density that a nucleus of this mass number usually has."""
    if nucleons < 5:
        return Nucleus(nucleons, 1.6 if nucleons > 2 else 0, is_generic=nucleons > 2)
    return Nucleus(nucleons, 1.12 * nucleons ** (1 / 3) - 0.86 * nucleons ** (-1 / 3), 0.54, is_generic=True)


NUCLEI = {
    "p": Nucleus(1, 0),
    "d": Nucleus(2, 0),
    "He3": Nucleus(3, 1.78),
    "He4": Nucleus(4, 1.45),
    "Be": _generic(9),
    "Be7": _generic(7),
    "C": _generic(12),
    "O": Nucleus(16, 2.608, 0.513, w=-0.051),
    "Ne": Nucleus(20, 2.805, 0.571),
    "Al": Nucleus(27, 3.34, 0.580, beta2=-0.448, beta4=0.239),
    "Si": Nucleus(28, 3.34, 0.580, w=-0.233),
    "S": _generic(32),
    "Ar": Nucleus(40, 3.53, 0.542),
    "Ca": Nucleus(40, 3.766, 0.586, w=-0.161),
    "Sc": _generic(45),
    "Ni": Nucleus(58, 4.309, 0.517, w=-0.1308),
    "Cu": Nucleus(63, 4.20, 0.596),
    "Nb": Nucleus(93, 4.9853, 0.5234),
    "Zr": Nucleus(96, 5.0212, 0.5234),
    "Ru": Nucleus(96, 5.0845, 0.5234),
    "Ag": Nucleus(107, 5.3006, 0.5234),
    "In": _generic(115),
    "Xe": Nucleus(129, 5.36, 0.59, beta2=0.18),
    "La": _generic(139),
    "W": Nucleus(186, 6.58, 0.480),
    "Au": Nucleus(197, 6.38, 0.535),
    "Pb": Nucleus(208, 6.62, 0.546),
    "Bi": _generic(209),
    "U": Nucleus(238, 6.67, 0.44, beta2=0.280, beta4=0.093),
}

# The chemical symbols, in the order of their charges.
_ELEMENTS = (  # noqa: SIM905
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb "
    "Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au "
    "Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf"
).split()

# √s_NN in GeV, and the total less the elastic pp cross-section of Pythia 8.317 in mb. It is linear in log √s between.
_CROSS_SECTIONS = {
    2.4: 25.0, 3.0: 27.8, 7.7: 30.7, 11.5: 31.2, 19.6: 32.0, 27: 32.8, 39: 34.0, 62.4: 35.9, 130: 39.5, 200: 42.0,
    900: 52.3, 2760: 61.8, 5020: 67.6, 5440: 68.4, 8160: 72.7, 14000: 78.9,
}  # fmt: skip


@dataclass(frozen=True)
class System:
    """Two nuclei, whose nucleons collide with ``cross_section``, in mb."""

    name: str
    projectile: Nucleus
    target: Nucleus
    cross_section: float
    energy: float

    @classmethod
    def named(cls, name: str, energy: float | None) -> "System":
        """From a name such as ``Au+Au``, and √s_NN in GeV."""
        symbols = system_name(name).split("+")
        if energy is None:
            raise InputError("system needs --energy too: √s_NN in GeV.")
        energies = list(_CROSS_SECTIONS)
        number("With a system, the energy in GeV", energy, 2.3, energies[-1])
        cross_section = np.interp(math.log(energy), np.log(energies), list(_CROSS_SECTIONS.values()))
        return cls(
            "+".join(symbols), _nucleus(symbols[0]), _nucleus(symbols[1]), round(float(cross_section), 2), float(energy)
        )

    def notes(self) -> list[str]:
        """A note if the density of a nucleus is a generic one."""
        nuclei = dict(zip(self.name.split("+"), (self.projectile, self.target), strict=True))
        generic = [symbol for symbol, nucleus in nuclei.items() if nucleus.is_generic]
        if not generic:
            return []
        return [f"The density of {' and '.join(generic)} is a generic one for that mass number, without deformation."]


def system_name(name: object) -> str:
    """The usual spelling of a system, such as ``Au+Au`` for ``197au - 197au``."""
    parts = re.split(r"\s*[-+–]\s*", str(name).strip())
    if len(parts) != 2:
        raise InputError(f"system must be two nuclei, such as Au+Au, not {name!r}.")
    return "+".join(map(_symbol, parts))


def _symbol(text: str) -> str:
    """The usual spelling of a nucleus. It has a mass number unless it is the element's entry in ``NUCLEI``."""
    for symbol, nucleus in NUCLEI.items():
        element = symbol.rstrip("0123456789")
        spellings = (symbol, f"{element}{nucleus.nucleons}", f"{nucleus.nucleons}{element}")
        if text.lower() in map(str.lower, spellings):
            return symbol
    parts = re.fullmatch(r"(\d{0,3})([A-Za-z]+)(\d{0,3})", text)
    if parts is None or parts[2].capitalize() not in _ELEMENTS or (parts[1] and parts[3]):
        raise InputError(f"The nucleus {text!r} is unknown. Give a chemical symbol and a mass number, such as Xe124.")
    element, mass_number = parts[2].capitalize(), parts[1] or parts[3]
    if not mass_number:
        raise InputError(f"Give the mass number of {element} too, as in Xe124. These need none: {listing(NUCLEI, 40)}.")
    charge = _ELEMENTS.index(element) + 1
    if not max(charge, 2 * charge - 8) <= int(mass_number) <= 3 * charge + 6:  # well beyond the known isotopes
        raise InputError(f"There is no nucleus {text}: {element} has {charge} protons.")
    return f"{element}{int(mass_number)}"


def _nucleus(symbol: str) -> Nucleus:
    if symbol in NUCLEI:
        return NUCLEI[symbol]
    return _generic(int(re.sub(r"\D", "", symbol)))
