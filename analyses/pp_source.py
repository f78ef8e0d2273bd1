"""A count table of inelastic pp collisions, as a source for realistic toys.

    pip install --only-binary :all: pythia8mc chromo
    python analyses/pp_source.py pp.root --energy 19.6 --events 100000 [--generator Sibyll23d]

For a generator that writes files, ``cbwc-hep fill FILES -o pp.root`` does the same.
"""

import argparse
from collections.abc import Iterator
from itertools import islice

import awkward as ak
import numpy as np

import cbwc_hep as cb

# Each event is an array [particle, (pid, px, py, pz)].
Events = Iterator[np.ndarray]


def from_pythia8(energy: float, seed: int) -> Events:
    import pythia8mc

    pythia = pythia8mc.Pythia("", False)
    physics = [f"Beams:eCM = {energy}", "SoftQCD:inelastic = on"]
    for setting in [*physics, "Print:quiet = on", "Random:setSeed = on", f"Random:seed = {seed}"]:
        pythia.readString(setting)
    if not pythia.init():
        raise SystemExit("Pythia could not start.")
    while True:
        if pythia.next():
            yield np.array([(p.id(), p.px(), p.py(), p.pz()) for p in pythia.event if p.isFinal()])


def from_chromo(name: str, energy: float, seed: int) -> Events:
    import chromo

    generator = getattr(chromo.models, name)(chromo.kinematics.CenterOfMass(energy, "p", "p"), seed=seed)
    for event in generator(10**9):
        final = event.final_state()
        yield np.column_stack([final.pid, final.px, final.py, final.pz])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    parser.add_argument("--generator", default="Pythia8", help="or a model of chromo, such as Sibyll23d or UrQMD34")
    parser.add_argument("--energy", type=float, default=19.6, help="√s in GeV")
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    name, run = options.generator, (options.energy, options.seed)
    events = list(islice(from_pythia8(*run) if name == "Pythia8" else from_chromo(name, *run), options.events))
    pid, px, py, pz = np.concatenate(events).T
    columns = {"pid": pid.astype(np.int64), "px": px, "py": py, "pz": pz}
    sizes = list(map(len, events))
    table = cb.CBWCProcessor().process({key: ak.unflatten(values.copy(), sizes) for key, values in columns.items()})
    table.save(options.output)
    print(table)


if __name__ == "__main__":
    main()
