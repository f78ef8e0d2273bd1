"""The numbers that EPOS gives its particles, which descend from ISAJET's, as PDG ids."""

import numpy as np

# These are the particles that can be left at the end. An antiparticle has the opposite sign in both schemes.
_PDG_OF_EPOS = {
    **{10: 22, 11: 12, 12: 11, 13: 14, 14: 13, 15: 16, 16: 15},
    **{110: 111, 120: 211, 220: 221, 130: 321, 230: 311, 20: 310, 331: 333},
    **{1120: 2212, 1220: 2112, 2130: 3122, 1130: 3222, 1230: 3212, 2230: 3112, 1330: 3322, 2330: 3312, 3331: 3334},
    **{17: 1000010020, 18: 1000010030, 19: 1000020040},
}
_LONG_LIVED_KAON = {-20: 130}
_ANTIPARTICLES = {-code: -pid for code, pid in _PDG_OF_EPOS.items()}
_CODES, _PIDS = np.array(sorted((_PDG_OF_EPOS | _ANTIPARTICLES | _LONG_LIVED_KAON).items())).T
# Heavier fragments have the PDG's own codes of nuclei, which begin here.
FIRST_NUCLEUS = 1_000_000_000
# EPOS gives these numbers to nothing, so a file that has them holds PDG ids.
ONLY_IN_PDG = (2212, 211)


def pdg_of_epos(codes: np.ndarray) -> np.ndarray:
    """The PDG id for each of EPOS's numbers, or 0 for a particle that is not listed here."""
    places = np.searchsorted(_CODES, codes).clip(max=len(_CODES) - 1)
    unlisted = np.where(np.abs(codes) > FIRST_NUCLEUS, codes, 0)
    return np.where(_CODES[places] == codes, _PIDS[places], unlisted)
