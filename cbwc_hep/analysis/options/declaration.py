"""What the declaration of an option holds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

# A check takes the option's name and a user's value, and returns the value in its normal form or raises InputError.
Check = Callable[[str, object], object]
# A switch is a flag that takes no text.
Kind = Literal["integer", "number", "numbers", "text", "fraction or fit", "shares", "switch"]

ANALYSES = ("analyze", "compare", "diagnose")


@dataclass(frozen=True)
class Declaration:
    """One option. Its flag, its config key and its line in the docstrings are all made from this.

    Attributes:
        help: What the option does, for ``--help`` and for the docstrings.
        check: The check of a value. It is not called for None, if None is the option's default.
        topic: The heading under which ``--help`` lists the flag. None if the selection has the flag already.
        value: How the text of the flag is read: by the name of a kind, or as one of a tuple of words.
        metavar: What stands for the value in ``--help``.
        taken_by: The functions, and the commands of the same names, that have the option.
        recorded: When a result's ``settings`` hold the value under the option's name.
    """

    help: str
    check: Check
    topic: str | None
    value: Kind | tuple[str, ...] = "text"
    metavar: str | None = None
    taken_by: tuple[str, ...] = ANALYSES
    recorded: Literal["always", "if given", "never"] = "if given"
