"""The record by which a toy file tells how it was made."""

import json

from ..basics.disk import check_format
from ..basics.errors import located
from ..rootio.files import cycles_of
from ..rootio.protocols import Directory
from ..schemas import ToyRecipe

NAME = "cbwc_hep_toy"
FORMAT = "cbwc_hep toy"
# Version 2 added sums of collisions, Glauber volumes and pile-up, version 3 conserved baryons, and version 4 the
# forward multiplicities.
VERSION = 4


def version_for(recipe: ToyRecipe, system: str | None) -> int:
    """The lowest version that can hold a recipe.

    A toy is written as that version, since the same arguments must give the same record, and with it the same UUID.
    """
    if "forward" in recipe:
        return 4
    if "baryon_share" in (recipe["model"] or {}):
        return 3
    if system is not None or recipe.keys() & {"source", "pileup", "energy"}:
        return 2
    return 1


def read_recipes(directory: Directory, path: str) -> list[ToyRecipe]:
    """What fixes the distribution of a file's events: its model, volumes, pairs and efficiencies.

    ``hadd`` keeps the record of each file as a cycle. Each different recipe is given once.
    """
    records = [json.loads(directory[key]) for key in cycles_of(directory, NAME)]
    with located(path):
        for record in records:
            check_format(record, FORMAT, VERSION)
    recipes = [record["recipe"] for record in records]
    return [recipe for number, recipe in enumerate(recipes) if recipe not in recipes[:number]]
