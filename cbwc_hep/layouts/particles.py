"""Recognising files of particles, and deriving their kinematics."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from ..expressions.scope import Branches

TOY_COUNTS = {"multiplicity": "multiplicity", "protons": "n_protons", "antiprotons": "n_antiprotons"}


@dataclass(frozen=True)
class Layout:
    """The branches of a particle's id and momentum, and of its energy or mass if it has one."""

    name: str
    pid: str
    momentum: tuple[str, str, str]
    energy: str | None = None
    mass: str | None = None


_PLAIN = ("px", "py", "pz")
_LAYOUTS = (
    Layout("SMASH", "pdgcode", _PLAIN, energy="p0"),
    *(
        Layout(name, f"{p}.fPdg", (f"{p}.fPx", f"{p}.fPy", f"{p}.fPz"), energy=f"{p}.fE")
        for name, p in (("UniGen", "fParticles"), ("McDst", "Particle"))
    ),
    Layout("AMPT", "PID", ("Px", "Py", "Pz"), mass="Mass"),
    Layout("UrQMD mctree", "pdg", ("momx", "momy", "momz"), energy="ene"),
    *(Layout("particle", pid, _PLAIN) for pid in ("pid", "pdg", "pdgId", "pdgid")),
)


def recognise(branches: Branches, defined: Container[str] = ()) -> Layout | None:
    """The first layout whose id and momenta are there, as branches or as the user's definitions."""
    for layout in _LAYOUTS:
        if all(name in branches or name in defined for name in (layout.pid, *layout.momentum)):
            return layout
    return None


def derived_quantities(layout: Layout, branches: Branches) -> dict[str, str]:
    """The names that every layout offers, wherever the file has no branch of that name."""
    has_energy = layout.energy in branches
    mass = layout.mass if layout.mass in branches else "mass(pid)"
    rapidity = f"rapidity({layout.energy}, pz)" if has_energy else f"rapidity(px, py, pz, {mass})"
    return {
        **dict(zip(("pid", *_PLAIN), (layout.pid, *layout.momentum), strict=True)),
        "pt": "pt(px, py)",
        "p": "hypot(px, py, pz)",
        "phi": "phi(px, py)",
        "eta": "eta(px, py, pz)",
        "y": rapidity,
        "rapidity": rapidity,
        "charge": "charge(pid)",
    }


def default_conditions(acceptance: Mapping[str, float], final: bool = False) -> dict[str, str]:
    """The usual acceptance. With ``final``, each condition also asks for the definition of that name."""
    value = {name: repr(float(number)) for name, number in acceptance.items()}
    baryons = f"{value['pt_min']} < pt < {value['pt_max']} and abs(y) < {value['y_max']}"
    conditions = {
        "multiplicity": f"abs(pid) in (211, 321) and abs(eta) < {value['eta_max']}",
        "protons": f"pid == 2212 and {baryons}",
        "antiprotons": f"pid == -2212 and {baryons}",
    }
    return {name: f"final and {text}" if final else text for name, text in conditions.items()}
