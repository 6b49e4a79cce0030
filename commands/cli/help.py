"""`--help`, made from the commented YAML files so that it cannot drift from them."""

import re
import textwrap

import yaml

from fleetcast.commands.cli.library import CONF, choices, text_of

VERBS = {
    "train": "Fit a forecaster, test it, simulate a day and write a report",
    "backtest": "Fit and test at rolling origins, and compare models",
    "prepare": "Turn trip files into counts by zone and interval",
    "forecast": "Forecast from a checkpoint and the latest counts",
    "rebalance": "Decide which idle vehicles go where",
    "speeds": "Learn travel times by road and hour from the trips' durations",
    "simulate": "Compare rebalancing policies on the same requests",
    "tune": "Search hyperparameters",
    "routes": "Plan shuttle routes and their buses",
    "timetable": "Plan one line's departures and stopping patterns",
    "dialaride": "Plan drivers' stop lists for a day of bookings, and add late ones",
    "flexbus": "Plan buses on sequences of zones, before the requests are known",
    "feeders": "Share one budget between fixed lines and on-demand vehicles",
}


def overview() -> str:
    verbs = "\n".join(f"  {verb:<10} {summary}" for verb, summary in VERBS.items())
    return (
        f"usage: fleetcast VERB key=value ...\n\n{verbs}\n\n"
        "`fleetcast VERB --help` lists a command's keys."
    )


def verb_help(verb: str, words: list[str]) -> str:
    chosen = dict(word.split("=", 1) for word in words if "=" in word)
    if chosen.get("experiment") in choices("experiment"):
        experiment = text_of("experiment", chosen["experiment"])
        chosen = dict(re.findall(r"- override /(\w+): (\w+)", experiment)) | chosen
    return (
        f"usage: fleetcast {verb} [-m] key=value ...\n\n{VERBS[verb]}.\n\n"
        f"{_described('', verb, chosen)}\n\n"
        "Add GROUP=NAME before --help to see that choice's keys. -m sweeps over key=a,b,c.\n"
        "--config-dir DIR adds the choices in your own DIR/GROUP/NAME.yaml."
    )


def _described(folder: str, name: str, chosen: dict[str, str]) -> str:
    """A file's keys and comments, with the files that it includes."""
    text = text_of(folder, name)
    hidden = ("defaults:", "hydra:", "# @package", "_target_")
    kept, skipping = [], False
    for line in text.splitlines():
        skipping = line.startswith(hidden) or (skipping and line.startswith(" "))
        if line and not skipping:
            kept.append(line)
    parts = ["\n".join(kept)]
    for entry in (yaml.safe_load(text) or {}).get("defaults", []):
        if isinstance(entry, str) and "@" in entry and not entry.endswith("@_here_"):
            included, _, place = entry.partition("@")
            parts.append(f"# {place} has the keys of {folder}={included}")
        elif isinstance(entry, str) and entry != "_self_":
            own = {line.partition(":")[0] for line in kept if line[0].isalpha()}
            lines = _described(folder, entry.partition("@")[0], chosen).splitlines()
            parts.append("\n".join(line for line in lines if line.partition(":")[0] not in own))
        elif isinstance(entry, dict) and not folder:
            ((group, default),) = entry.items()
            if (CONF / group).is_dir():
                parts.append("\n" + _group(group, chosen.get(group, default), chosen))
    return "\n".join(part for part in parts if part)


def _group(group: str, name: str | None, chosen: dict[str, str]) -> str:
    options = choices(group)
    title = textwrap.fill(f"{group}={name or 'null'}  (or: {', '.join(options)})", 100)
    keys = _described(group, name, chosen) if name and name in options else ""
    return f"{title}\n{textwrap.indent(keys, '  ')}".rstrip()
