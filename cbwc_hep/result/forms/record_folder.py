"""The folder of a HEPData submission, which may hold nothing else."""

from pathlib import Path

from ...basics.disk import PathLike, make_directory
from ...basics.errors import InputError, listing

TABLE_PREFIX = "cbwc_"


def checked_record_folder(directory: PathLike) -> Path:
    """Make the folder, and refuse it if it holds more than an earlier submission of ours."""
    folder = make_directory(directory)
    ours = {folder / "submission.yaml", *folder.glob(f"{TABLE_PREFIX}*.yaml")}
    if strays := sorted(path.name for path in folder.iterdir() if path not in ours):
        raise InputError(
            f"{directory} holds {listing(strays)}, and HEPData refuses a submission with other files in it. "
            "Move them away, or name another folder."
        )
    return folder
