"""Minimum-bias Au+Au events at 19.6 GeV from Pythia's Angantyr, with Npart, for the study of the diagnosis.

    pip install --only-binary :all: pythia8mc
    python analyses/angantyr_events.py angantyr_1.root --events 20000 --seed 1

Pythia's event weights are ignored: they only change the distribution of volumes, which may be any.
"""

import argparse

import awkward as ak
import pythia8mc
import uproot

GOLD = 1000791970
REMNANT = 14


def next_event(pythia: pythia8mc.Pythia) -> dict[str, object]:
    while not pythia.next():
        pass
    particles, spectators = [], 0
    for each in pythia.event:
        if each.status() == REMNANT and each.id() > 10**9:
            spectators += each.id() // 10 % 1000
        elif each.isFinal() and each.isCharged() and abs(each.eta()) < 1.6:
            particles.append({"pid": each.id(), "px": each.px(), "py": each.py(), "pz": each.pz()})
    return {"npart": 2 * 197 - spectators, "particles": particles}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output")
    parser.add_argument("--events", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    pythia = pythia8mc.Pythia("", False)
    beams = [f"Beams:idA = {GOLD}", f"Beams:idB = {GOLD}", "Beams:eCM = 19.6"]
    for setting in [*beams, "Print:quiet = on", "Random:setSeed = on", f"Random:seed = {options.seed}"]:
        pythia.readString(setting)
    if not pythia.init():
        raise SystemExit("Pythia could not start.")
    types = {"npart": "int32", "particles": "var * {pid: int32, px: float32, py: float32, pz: float32}"}
    with uproot.recreate(options.output) as file:
        tree = file.mktree("events", types, field_name=lambda _, name: name)
        for done in range(0, options.events, 500):
            events = ak.Array([next_event(pythia) for _ in range(min(500, options.events - done))])
            tree.extend({name: events[name] for name in types})


if __name__ == "__main__":
    main()
