"""Under torchrun the first process runs the command, and the others only help it to train."""

import os
from collections.abc import Callable

from fleetcast import __version__
from fleetcast.commands.cli.words import Words
from fleetcast.domain.errors import InputError


def lead_or_serve(verb: str, words: Words, command: Callable[[], None]) -> None:
    if "TORCHELASTIC_RUN_ID" not in os.environ:
        command()
        return
    if verb != "train":
        raise InputError(f"torchrun is for train, and not for {verb}", mend="Start it directly.")
    from fleetcast.models.training.team import joined  # here, so that other commands start quickly

    # Each node may have made up a folder's name, and only the first uses its own.
    keys = [word for word in words.overrides if not word.startswith("out=")]
    with joined(" ".join(sorted(keys)), __version__) as team:
        if team.rank == 0:
            command()
        else:
            team.serve()
