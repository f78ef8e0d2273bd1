"""A result's ``diagnosis``, which is a dict that shows only a summary of itself."""

from typing import Any

import yaml


class BriefDiagnosis(dict[str, Any]):
    """A dict with the keys of a ``DiagnosisRecord``."""

    def __repr__(self) -> str:
        outcome = f"no verdict. {self['refusal']}" if self["refusal"] else f"{len(self['verdicts'])} verdicts."
        return f"<diagnosis with {outcome} Its keys are {', '.join(self)}>"


# PyYAML goes by the exact type, and users' programs must be able to dump a diagnosis as the dict that it is.
_REPRESENTERS: tuple[Any, ...] = (yaml.representer.SafeRepresenter, yaml.representer.Representer)
for _representer in _REPRESENTERS:
    _representer.add_representer(BriefDiagnosis, _representer.represent_dict)
