"""A count table of inelastic pp collisions from Pythia, as a source for realistic toys.

    pip install --only-binary :all: pythia8mc
    python analyses/pp_source.py pp.root --energy 19.6 --events 100000

For a generator that writes files, ``cbwc-hep fill FILES -o pp.root`` does the same.
"""

import argparse

import awkward as ak
import pythia8mc

import cbwc_hep as cb


def next_event(pythia: pythia8mc.Pythia) -> list[dict[str, float]]:
    while not pythia.next():
        pass
    return [{"pid": p.id(), "px": p.px(), "py": p.py(), "pz": p.pz()} for p in pythia.event if p.isFinal()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    parser.add_argument("--energy", type=float, default=19.6, help="√s in GeV")
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    pythia = pythia8mc.Pythia("", False)
    physics = [f"Beams:eCM = {options.energy}", "SoftQCD:inelastic = on"]
    for setting in [*physics, "Print:quiet = on", "Random:setSeed = on", f"Random:seed = {options.seed}"]:
        pythia.readString(setting)
    if not pythia.init():
        raise SystemExit("Pythia could not start.")
    particles = ak.Array(next_event(pythia) for _ in range(options.events))
    table = cb.CBWCProcessor(cb.Selection()).process(ak.Array({name: particles[name] for name in particles.fields}))
    table.save(options.output)
    print(table)


if __name__ == "__main__":
    main()
