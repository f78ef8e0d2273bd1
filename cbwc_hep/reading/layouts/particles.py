"""Recognising files of particles, and deriving their kinematics."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...expressions.columns import Column
from ...expressions.epos_ids import FIRST_NUCLEUS
from ...expressions.scope import Branches

TOY_COUNTS = {"multiplicity": "multiplicity", "protons": "n_protons", "antiprotons": "n_antiprotons"}
# The branches of the two forward multiplicities that toys may have.
TOY_FORWARD = ("east", "west")


@dataclass(frozen=True)
class Layout:
    """The branches that describe a particle.

    Attributes:
        to_pdg: The function that turns the branch ``pid`` into PDG ids, if it holds others.
        status: A branch of status codes. Unless ``final`` is a condition on it, they must all be the same.
        weights: Branches of weights, which must all be the same.
        collided: Conditions that fail where the nuclei missed each other, each with the branches that it needs.
            The first that has them is taken.
        participants: Expressions for the number of participants, likewise.
        unit: A branch that is 0 if momenta are in MeV, and 1 if in GeV.
    """

    name: str
    pid: str
    momentum: tuple[str, str, str]
    energy: str | None = None
    mass: str | None = None
    to_pdg: str | None = None
    status: str = "status"
    final: str | None = None
    weights: tuple[str, ...] = ()
    unit: str | None = None
    collided: tuple[tuple[str, tuple[str, ...]], ...] = ()
    participants: tuple[tuple[str, tuple[str, ...]], ...] = ()


_PLAIN = ("px", "py", "pz")


def _momenta(prefix: str, endings: tuple[str, ...] = ("x", "y", "z")) -> tuple[str, str, str]:
    return prefix + endings[0], prefix + endings[1], prefix + endings[2]


_BY_EACH_NUCLEUS = ("Npartp + Npartt > 0", ("Npartp", "Npartt"))
# Baryon number is conserved, so that of the particles which have ever collided is the number of participants. UrQMD
# counts a particle's collisions in ncl, and SMASH's extended output in ncoll.
_BY_COLLISIONS = tuple((f"sum(baryon(pid[{name} > 0]))", (name,)) for name in ("ncl", "ncoll"))
_OF_BOTH_NUCLEI = (("Npartp + Npartt", ("Npartp", "Npartt")),)
_NPART_NAMES = ("Npart", "npart", "NPart", "nPart", "NPART", "N_part", "n_part", "Nparticipants", "nparticipants")
# Such a name may also count the particles. Then it is 0 only in an empty event, which stays.
_BY_PARTICIPANTS = (
    ("Npart != 0", ("Npart", "b")),
    _BY_EACH_NUCLEUS,
    *((f"{name} != 0 or len(px) == 0", (name,)) for name in _NPART_NAMES),
)
# The branch e of EPOS holds the mass in some versions and the energy in others, so it is not used.
_EPOS = Layout("EPOS", "id", _PLAIN, to_pdg="pid_of_epos", status="ist", final="ist == 0")
_TEXT = Layout("text", "pid", _PLAIN, "p0", "mass", weights=("weight",), participants=_BY_COLLISIONS)
_OTHER_STATUS_NAMES = ("Status", "ist", "istatus", "statusCode")
# A nucleus of one baryon may stand for that baryon, as after coalescence or in Geant4.
_BARYON_OF_NUCLEUS = {1000010010: 2212, 1000000010: 2112, 1010000010: 3122}
_LAYOUTS = (
    Layout(
        "SMASH",
        "pdgcode",
        _PLAIN,
        energy="p0",
        collided=(("not (empty_event and impact_b > 0)", ("empty_event", "impact_b")),),
        participants=_BY_COLLISIONS,
    ),
    *(
        Layout(name, f"{p}.fPdg", _momenta(f"{p}.fP"), f"{p}.fE", status=f"{p}.fStatus", weights=(f"{p}.fWeight",))
        for name, p in (("UniGen", "fParticles"), ("McDst", "Particle"))
    ),
    Layout(
        "Delphes",
        "Particle.PID",
        _momenta("Particle.P"),
        mass="Particle.Mass",
        status="Particle.Status",
        final="Particle.Status == 1",
        weights=("Event.Weight",),
    ),
    Layout(
        "HepMC3",
        "particles.pid",
        _momenta("particles.momentum.m_v", ("1", "2", "3")),
        energy="particles.momentum.m_v4",
        status="particles.status",
        final="particles.status == 1",
        weights=("weights",),
        unit="momentum_unit",
        collided=(("len(particles.pid) > 0", ()),),
    ),
    *(
        Layout("AMPT", pid, _momenta("P"), mass="Mass", collided=(_BY_EACH_NUCLEUS,), participants=_OF_BOTH_NUCLEI)
        for pid in ("PID", "ID")
    ),
    Layout("UrQMD mctree", "pdg", _momenta("mom"), energy="ene", collided=_BY_PARTICIPANTS),
    *(Layout("particle", pid, _PLAIN, collided=_BY_PARTICIPANTS) for pid in ("pid", "pdg", "pdgId", "pdgid")),
)
# The names through which a definition can reach the default acceptance.
LAYOUT_NAMES = frozenset(
    {
        "pid",
        "pt",
        "eta",
        "y",
        "final",
        *(name for layout in (_EPOS, *_LAYOUTS) for name in (layout.pid, *layout.momentum)),
    }
)


def recognise(branches: Branches, defined: Container[str] = (), text_format: str | None = None) -> Layout | None:
    """The first layout whose id and momenta are there, as branches or as definitions."""
    text = [replace(_TEXT, name=text_format)] if text_format else []
    epos = [_EPOS] if _EPOS.status in branches else []
    for layout in text or [*epos, *_LAYOUTS]:
        if all(name in branches or name in defined for name in (layout.pid, *layout.momentum)):
            statuses = [name for name in (layout.status, *_OTHER_STATUS_NAMES) if name in branches]
            return replace(layout, status=statuses[0]) if statuses and not layout.final else layout
    return None


def with_baryon_ids(ids: Column, expressions: str) -> Column:
    """PDG ids in which a single baryon has its usual id, unless the ``expressions`` name its code as a nucleus."""
    values = ids.values
    if not len(values) or -FIRST_NUCLEUS < values.min() <= values.max() < FIRST_NUCLEUS:
        return ids
    for nucleus, baryon in _BARYON_OF_NUCLEUS.items():
        if str(nucleus) not in expressions:
            values = np.where(np.abs(values) == nucleus, np.sign(values) * baryon, values)
    return replace(ids, values=values)


def derived_quantities(layout: Layout, branches: Branches, y_cm: float | None = None) -> dict[str, str]:
    """The names that every layout offers, wherever the file has no branch of that name.

    With ``y_cm``, y and η are those in the frame that has this rapidity.
    """
    to_gev = f" * ({layout.unit} ? 1 : 0.001)" if layout.unit in branches else ""
    mass = layout.mass if layout.mass in branches else "mass(pid)"
    rapidity = (
        f"rapidity({layout.energy}{to_gev}, pz)" if layout.energy in branches else f"rapidity(px, py, pz, {mass})"
    )
    eta = "eta(px, py, pz)"
    if y_cm:
        energy = f"{layout.energy}{to_gev}" if layout.energy in branches else f"hypot(px, py, pz, {mass})"
        rapidity, eta = f"{rapidity} - ({y_cm!r})", f"eta(px, py, pz * cosh({y_cm!r}) - {energy} * sinh({y_cm!r}))"
    offered = {
        name: text
        for name, alternatives in (("collided", layout.collided), ("npart", layout.participants))
        for text, needed in reversed(alternatives)
        if all(branch in branches for branch in needed)
    }
    return {
        **offered,
        "pid": f"{layout.to_pdg}({layout.pid})" if layout.to_pdg else layout.pid,
        **{name: branch + to_gev for name, branch in zip(_PLAIN, layout.momentum, strict=True)},
        "pt": "pt(px, py)",
        "p": "hypot(px, py, pz)",
        "phi": "phi(px, py)",
        "eta": eta,
        "y": rapidity,
        "rapidity": rapidity,
        "charge": "charge(pid)",
        **({"final": layout.final} if layout.final and layout.status in branches else {}),
    }


def default_conditions(acceptance: Mapping[str, float], final: bool = False) -> dict[str, str]:
    """The usual acceptance. With ``final``, each condition also asks for the quantity of that name."""
    value = {name: repr(float(number)) for name, number in acceptance.items()}
    window = f"{value['y_min']} < y < {value['y_max']}" if "y_min" in value else f"abs(y) < {value['y_max']}"
    baryons = f"{value['pt_min']} < pt < {value['pt_max']} and {window}"
    conditions = {
        "multiplicity": f"abs(pid) in (211, 321) and abs(eta) < {value['eta_max']}",
        "protons": f"pid == 2212 and {baryons}",
        "antiprotons": f"pid == -2212 and {baryons}",
    }
    return {name: f"final and {text}" if final else text for name, text in conditions.items()}
