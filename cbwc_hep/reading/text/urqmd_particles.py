"""The PDG ids of UrQMD's particle types, which its version 4 numbers anew."""

from functools import cache

import numpy as np

from ...expressions.epos_ids import FIRST_NUCLEUS

# For each multiplet: its ityp up to version 3 and from version 4, the charge of its member with the lowest isospin,
# and the PDG ids from there upwards.
_MULTIPLETS = [
    (1, 1, 0, [2112, 2212]),
    (17, 24, -1, [1114, 2114, 2214, 2224]),
    (27, 41, 0, [3122]),
    (40, 54, -1, [3112, 3212, 3222]),
    (41, 55, -1, [3114, 3214, 3224]),
    (49, 63, -1, [3312, 3322]),
    (50, 64, -1, [3314, 3324]),
    (55, 69, -1, [3334]),
    (100, 100, 0, [22]),
    (101, 101, -1, [-211, 111, 211]),
    (102, 102, 0, [221]),
    (103, 103, 0, [223]),
    (104, 104, -1, [-213, 113, 213]),
    (106, 106, 0, [311, 321]),
    (107, 107, 0, [331]),
    (108, 108, 0, [313, 323]),
    (109, 109, 0, [333]),
]
_WITH_ANTIPARTICLES = (*range(100), 106, 108)
_REACH = np.array([[128], [4], [3]])  # beyond the ityp, 2·I₃ and charge of any particle above
# With its option 64, version 4 joins nucleons to light nuclei, which have these types. Hypernuclei come after them.
NUCLEI = range(200, 204)
_NUCLEON_MASS = 0.939


@cache
def _pid_table(is_version_4: bool) -> np.ndarray:
    """The PDG id at (ityp, 2·I₃, charge), or 0. Negative indices count from the end."""
    table = np.zeros(2 * _REACH.ravel() + 1, np.int64)
    for older, newer, lowest_charge, ids in _MULTIPLETS:
        ityp = newer if is_version_4 else older
        for n, pid in enumerate(ids):
            place = np.array([ityp, 2 * n + 1 - len(ids), lowest_charge + n])
            table[tuple(place)] = pid
            if ityp in _WITH_ANTIPARTICLES:
                table[tuple(-place)] = -pid
    return table


def pdg_ids(ityp: np.ndarray, iso3: np.ndarray, charge: np.ndarray, is_version_4: bool) -> np.ndarray:
    """The PDG id of each particle, or 0 where it is not in the table."""
    place = np.clip([ityp, iso3, charge], -_REACH, _REACH).astype(np.intp)
    return np.asarray(_pid_table(is_version_4)[tuple(place)])


def nuclear_ids(ityp: np.ndarray, charge: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """The PDG id of each light nucleus, or 0 for a hypernucleus."""
    pid = FIRST_NUCLEUS + 10_000 * np.abs(charge) + 10 * np.rint(mass / _NUCLEON_MASS)
    return np.asarray(np.sign(ityp) * pid * np.isin(np.abs(ityp), NUCLEI), dtype=np.int64)
