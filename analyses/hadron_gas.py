"""A stand-in for a generator's file: independent hadrons, whose yields are proportional to each event's volume.

    python analyses/hadron_gas.py hadrons.root --events 50000

The tree has each particle's pid, px, py and pz, and a forward multiplicity. It also has a simulated detector: a
particle is `seen` with the chance `eff`. The yields are chosen so that the net strangeness is 0 on average.
"""

import argparse

import awkward as ak
import numpy as np
import uproot

# The mass in GeV, and the mean number within |y| < 1 in an event of the volume 1, by the PDG id.
HADRONS = {
    211: (0.140, 20.0),
    -211: (0.140, 21.0),
    321: (0.494, 6.0),
    -321: (0.494, 2.0),
    2212: (0.938, 8.0),
    -2212: (0.938, 1.0),
    3122: (1.116, 3.6),
    -3122: (1.116, 0.4),
    3312: (1.322, 0.4),
    1000010020: (1.876, 0.3),
}
FORWARD_MULTIPLICITY = 200


def events_of(rng: np.random.Generator, events: int) -> dict[str, object]:
    volume = rng.random(events) ** 2
    masses, yields = np.transpose(list(HADRONS.values()))
    sizes = rng.poisson(volume * yields.sum())
    kind = rng.choice(len(HADRONS), sizes.sum(), p=yields / yields.sum())
    pt = rng.gamma(3, 0.15 + 0.15 * masses[kind])
    y, phi = rng.uniform(-1, 1, len(kind)), rng.uniform(0, 2 * np.pi, len(kind))
    efficiency = 0.9 - 0.4 * np.exp(-pt)
    particles = {
        "pid": np.array(list(HADRONS), np.int32)[kind],
        "px": (pt * np.cos(phi)).astype(np.float32),
        "py": (pt * np.sin(phi)).astype(np.float32),
        "pz": (np.hypot(pt, masses[kind]) * np.sinh(y)).astype(np.float32),
        "eff": efficiency.astype(np.float32),
        "seen": rng.random(len(kind)) < efficiency,
    }
    forward = rng.poisson(FORWARD_MULTIPLICITY * volume).astype(np.int32)
    return {"forward": forward, "volume": volume, "particles": ak.unflatten(ak.zip(particles), sizes)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    parser.add_argument("--events", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    events = events_of(np.random.default_rng(options.seed), options.events)
    with uproot.recreate(options.output) as file:
        types = {name: ak.Array(values).type.content for name, values in events.items()}
        file.mktree("events", types, counter_name=lambda _: "n", field_name=lambda _, name: name).extend(events)


if __name__ == "__main__":
    main()
