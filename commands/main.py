"""The `fleetcast` entry point. It imports a command only once that command runs."""

import atexit
import gc
import sys
from collections.abc import Sequence

from fleetcast.commands.cli.help import VERBS, overview, verb_help
from fleetcast.commands.cli.library import extended
from fleetcast.commands.cli.words import Words
from fleetcast.domain.console import lasting_output
from fleetcast.domain.errors import InputError


@lasting_output()
def main(argv: Sequence[str] | None = None) -> None:
    """Run `fleetcast VERB key=value ...`. Bad input exits with status 2, a failed solve with 3."""
    verb, *words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if verb in ("-h", "--help"):
        print(overview())
    elif verb not in VERBS:
        print(f"error: there is no command {verb!r}.\n\n{overview()}", file=sys.stderr)
        sys.exit(2)
    elif {"-h", "--help"} & set(words):
        _help(verb, Words.of(words))
    else:
        from fleetcast.commands.cli.launch import launch

        if argv is None:  # the process is ours, and searching its imports for garbage takes seconds
            gc.set_threshold(50_000)
            atexit.register(gc.freeze)
        launch(verb, Words.of(words))


def _help(verb: str, words: Words) -> None:
    try:
        with extended(words.folders, words.plugins):
            print(verb_help(verb, words.overrides))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
