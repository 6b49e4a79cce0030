"""Whether a table's trips are evidently bike or scooter rentals."""

import re

import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.table import Table

_TEXT = (pl.String, pl.Categorical, pl.Enum)
_VEHICLE = "bike|bicycle|scooter"
_TYPE = re.compile("vehicle(?:type|kind|class|category)?(?:id|name)?|formfactor|(?:travel)?mode")
_NAME = re.compile(f"rideabletype|membercasual|(?<!motor)(?:{_VEHICLE})(?!rack|lane)")


def are_rentals(table: Table) -> bool:
    """By a column's name, or by most values in a column of vehicle types."""
    for name in table.names:
        if _NAME.search(plain_name(name)):
            return True
        if _TYPE.fullmatch(plain_name(name)) and table.schema[name] in _TEXT:
            kinds = values.tidy(table.sample[name]).drop_nulls().str.to_lowercase()
            rented = kinds.str.contains(_VEHICLE) & ~kinds.str.contains("motor")
            if rented.sum() > len(kinds) / 2:
                return True
    return False
