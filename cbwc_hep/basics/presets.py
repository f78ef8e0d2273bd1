"""The named parameters of the model of Friman and Koch, and the energies that they stand for."""

from collections.abc import Iterator, Mapping

PRESETS: dict[str, dict[str, float]] = {
    "figure1": {"k": 50, "nu": 30, "mu": 20, "lam": 100},
    "7.7GeV": {"k": 50, "nu": 27.1, "mu": 149.7, "lam": 22.1},
    "39GeV": {"k": 50, "nu": 11.7, "mu": 370.0, "lam": 16.6, "nubar": 3.25, "lambar": 4.49},
    "LHC": {"k": 50, "nu": 3.72, "mu": 238.8, "lam": 4.27, "nubar": 3.72, "lambar": 4.27},
}
# The presets whose parameters come from a hadron gas, since the paper does not give its own, and the lowest and the
# highest √s_NN in GeV that each stands for.
STAND_INS = {"7.7GeV": (7.3, 8.1), "39GeV": (37.0, 41.0), "LHC": (900.0, 14_000.0)}


def preset_energy_notes(parameters: Mapping[str, object] | None, energy: float | None) -> Iterator[str]:
    """A note if a model with these ``parameters`` is the preset of another energy."""
    for name, (lowest, highest) in STAND_INS.items():
        preset = {"nubar": 0, "lambar": 0} | PRESETS[name]
        if parameters and energy and preset.items() <= parameters.items() and not lowest <= energy <= highest:
            yield f"The model is the preset {name}, which does not stand for the {energy:g} GeV of --energy."
