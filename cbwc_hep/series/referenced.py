"""A species beside a reference: the joint cumulants from which its strongly intensive ones follow."""

from functools import cached_property

import numpy as np

from .basis import Basis, Exponents
from .observables import PAIR_ORDER, Formula, Observable, Quantities, Single, baseline_name
from .species import Species


class Referenced(Observable):
    """A species, which is x, and a ``reference``, which is y. They have no particle in common.

    The series has C(n,0) and C(n,1) up to the total order 4, and the reference's variance. The further variables are
    those of the species alone, and give its Skellam baseline. No result has rows under this observable's own name.

    Attributes:
        alone: The species and the reference by themselves, as far as the series has them.
        places: For each of the two, where the terms of its series stand in this one.
    """

    def __init__(self, member: Species, reference: Species) -> None:
        self.member, self.species = member, f"{member.name},against,{reference.name}"
        self.alone = Single(member, PAIR_ORDER), Single(Species(reference.name, "signed", reference.signs), 2)
        self.loadings = {}  # The sums come from the fill, and never from a table's cells.
        of_member = [_after_y(term) for term in self.alone[0].basis.exponents]
        of_reference = [(0, n) for n in range(3)]
        self.basis = Basis({*of_member, *of_reference, *((n, 1) for n in range(PAIR_ORDER))})
        self.places = [[self.basis.index[term] for term in terms] for terms in (of_member, of_reference)]

    @cached_property
    def cumulant_names(self) -> dict[str, int]:
        return {f"C({term[0]},{term[1]})": place for term, place in self.basis.index.items() if any(term[:2])}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        return {}

    def quantities(self, cumulants: np.ndarray, moments: np.ndarray | None = None) -> Quantities:
        """The joint cumulants, and the species' Skellam baseline if it has one."""
        of_member = self.alone[0].quantities(cumulants[self.places[0]])
        baselines = [baseline_name(order) for order in range(2, PAIR_ORDER + 1)]
        return super().quantities(cumulants) | {name: of_member[name] for name in baselines if name in of_member}


def _after_y(term: Exponents) -> Exponents:
    """A term of a single species, in a series whose second variable is the reference."""
    return (term[0], 0, *term[1:]) if any(term[1:]) else term
