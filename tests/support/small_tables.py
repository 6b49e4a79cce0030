"""Small tables written as CSV files, and counted."""

from pathlib import Path

import fleetcast


def prepared(folder, files, **keys):
    """Prepare `files`: by data key, a text or a list of them. `keys` are further data keys."""
    for key, texts in files.items():
        several = isinstance(texts, list)
        paths = []
        for number, text in enumerate(texts if several else [texts]):
            suffix = "json" if text.startswith("{") else "csv"
            paths.append(Path(folder, f"{key}{number if several else ''}.{suffix}"))
            paths[-1].write_text(text, "utf-8")
        keys[key] = paths if several else paths[0]
    return fleetcast.prepare(**{"timezone": "UTC", "cache": False} | keys)


def totals(data):
    demand = data.dataset.demand
    return dict(zip(demand.zones, demand.counts.sum(0).tolist(), strict=True))


def trips(header, *rows):
    """A time column, and then these; one row a minute."""
    stamped = (f"2024-05-14 08:{minute:02}:10,{row}\n" for minute, row in enumerate(rows))
    return f"time,{header}\n{''.join(stamped)}"


def said(data):
    return " ".join(data.notes)
