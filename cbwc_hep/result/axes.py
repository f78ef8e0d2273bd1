"""Where the classes of a result lie on a numerical axis."""

from .result import Result

NPART = "Npart"


def class_axis(result: Result, *, by_npart: bool = True) -> tuple[str, dict[str, float]]:
    """The axis's title and each class's place: its ⟨Npart⟩ where all are known, else the middle of its percentiles."""
    if not result.classes:  # a CSV file whose classes are ranges of the multiplicity
        return "class", {name: float(i) for i, name in enumerate(result.class_names)}
    npart = {centrality.name: centrality.npart for centrality in result.classes if centrality.npart is not None}
    if by_npart and len(npart) == len(result.classes):
        return NPART, npart
    return "centrality (%)", {
        centrality.name: sum(centrality.nominal or centrality.percentiles) / 2 for centrality in result.classes
    }
