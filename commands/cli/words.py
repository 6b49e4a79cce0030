"""The words of a command line, sorted into Hydra's flags and `key=value` overrides."""

from dataclasses import dataclass

FOLDER_FLAGS = ("--config-dir", "-cd")
WITH_A_VALUE = (*FOLDER_FLAGS, "--config-path", "-cp", "--config-name", "-cn", "--package", "-p")
WITH_A_WORD = ("--cfg", "-c", "--info", "-i", "--experimental-rerun")


@dataclass(frozen=True)
class Words:
    flags: list[str]  # with their values
    overrides: list[str]
    folders: list[str]  # of `--config-dir`
    plugins: list[str]

    @classmethod
    def of(cls, words: list[str]) -> "Words":
        found = cls([], [], [], [])
        for before, word in zip(["", *words], words, strict=False):
            key, _, value = word.partition("=")
            is_value = before in WITH_A_VALUE or (before in WITH_A_WORD and not value)
            (found.flags if is_value or word.startswith("-") else found.overrides).append(word)
            if before in FOLDER_FLAGS or (key in FOLDER_FLAGS and value):
                found.folders.append(word if is_value else value)
            elif key.lstrip("+") == "plugins":
                from fleetcast.commands.cli.values import names_in  # `--help` needs no Hydra

                found.plugins.extend(names_in(value))
        return found
