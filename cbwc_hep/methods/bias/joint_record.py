"""The record of a whole diagnosis, from those of the protons and of each other number of particles."""

from collections.abc import Sequence

from ...analysis.study import Study
from ...schemas import DiagnosisRecord
from .diagnosis import Diagnosis, can_be_diagnosed
from .verdict import ASSUMPTIONS


def joint_record(studies: Sequence[Study]) -> DiagnosisRecord:
    """The fits and verdicts of all the studies. Where only some are refused, their species are withheld."""
    diagnosed = [(study, study.shared(Diagnosis).record) for study in studies if can_be_diagnosed(study)]
    record: DiagnosisRecord = {
        "refusal": "The bias is estimated for protons and for numbers of particles, and the table has neither.",
        "verdicts": [],
        "parameters": {},
        "goodness": {},
        "fit_summary": [],
        "withheld": {},
        "assumptions": ASSUMPTIONS,
    }
    if not diagnosed:
        return record
    leading = next((part for _, part in diagnosed if not part["refusal"]), diagnosed[0][1])
    record["refusal"], record["omega"] = leading["refusal"], leading["omega"]
    for study, part in diagnosed:
        record["verdicts"] += part["verdicts"]
        record["parameters"] |= part["parameters"]
        record["goodness"] = part["goodness"] | record["goodness"]
        record["withheld"] |= part["withheld"]
        # The first line is on ω and P(M), which all species share.
        record["fit_summary"] += part["fit_summary"][1 if record["fit_summary"] else 0 :]
        if part["refusal"] and not record["refusal"]:
            for observable in study.population.observables:
                record["withheld"][observable.species] = part["refusal"]
                record["verdicts"] += [
                    {"centrality": name, "species": observable.species, "text": f"None. {part['refusal']}"}
                    for name in (measurement.centrality.name for measurement in study.measurements)
                ]
    return record
