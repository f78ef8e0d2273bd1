"""Fill a table under coffea: python analyses/with_coffea.py FILE.root ..."""

import sys

from coffea.nanoevents import BaseSchema
from coffea.processor import FuturesExecutor, Runner

import cbwc_hep as cb

if __name__ == "__main__":
    runner = Runner(FuturesExecutor(workers=2, status=False), schema=BaseSchema, chunksize=30_000)
    table = runner({"data": sys.argv[1:]}, cb.CBWCProcessor(), treename="events")
    table.save("table.root")
    print(cb.analyze(table))
