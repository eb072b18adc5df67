"""Turns arrays, alone or as the named variables of a file, into a table."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.core.quantities import span_seconds
from trafficlab.io.binary.parts import spelled, unknown_part
from trafficlab.io.notes import Notes
from trafficlab.io.tables.table import Cells, Origin, Table, text_cells

_MOST_ROWS_LAID_FLAT = 8


def cells_of(values: Any) -> Cells:
    """One column: numbers and dates as they are, anything else as text."""
    if np.ma.is_masked(values) and values.dtype.kind in "biuf":
        return values.astype(float).filled(np.nan)
    values = np.asarray(values)
    if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] not in ("s", "ms", "us"):
        coarse = np.datetime_data(values.dtype)[0] in ("Y", "M", "W", "D", "h", "m")
        return values.astype(f"{values.dtype.kind}8[{'s' if coarse else 'ns'}]")
    if values.dtype.kind in "iufmM":
        return values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.dtype.kind == "b":
        return values.astype(np.int8)
    return text_cells([as_text(value) for value in values.tolist()])


def as_text(value: Any) -> str:
    """A Python value as the cell that would be read back to it."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if hasattr(value, "total_seconds"):
        return repr(span_seconds(value))
    return "" if value is None else str(value).strip()


def table_of(array: Any, origin: Origin, name: str = "") -> Table:
    """A vector, a matrix or an array of records. A matrix that lies flat is stood up."""
    if array.ndim > 2:
        array = array.squeeze()
    if array.ndim not in (1, 2) or not array.size:
        raise refusal(
            "not-a-table",
            "Expected a column or a table of numbers, but the shape is {shape}. Give a row for "
            "each arrival or step.",
            shape=array.shape,
        )
    if array.dtype.names:
        return _of_columns(
            {key: array[key].ravel() for key in array.dtype.names}, origin, array.size
        )
    array = array.reshape(len(array), -1)
    rows, columns = array.shape
    if (rows <= 2 and columns > 2) or rows <= _MOST_ROWS_LAID_FLAT < columns:
        array = array.T
    limits.check("columns", array.shape[1], "columns", "Give a row for each arrival or step")
    names = [name] if array.shape[1] == 1 else [""] * array.shape[1]
    return Table(origin, names, [cells_of(column) for column in array.T], np.arange(len(array)))


def _of_columns(columns: dict[str, Any], origin: Origin, length: int) -> Table:
    columns = {name: column for name, column in columns.items() if column.size == length}
    if not columns:
        raise refusal("not-a-table", "No field has one value for each record. Give plain columns.")
    names = [_meant(name) for name in columns]
    return Table(
        origin, names, [cells_of(column) for column in columns.values()], np.arange(length)
    )


def _meant(name: str) -> str:
    """Names that numpy makes up say nothing."""
    return "" if re.fullmatch(r"arr_\d+|f\d+", name) else name


def table_of_variables(
    variables: dict[str, Any], wanted: str | None, origin: Origin, notes: Notes
) -> Table:
    """The one array that is wanted or there, or vectors of equal length side by side."""
    if wanted is not None:
        if wanted not in variables:
            raise unknown_part("variable", wanted, variables)
        return table_of(variables[wanted], origin, _meant(wanted))
    arrays = {name: array for name, array in variables.items() if array.size > 1}
    if not arrays:
        raise refusal("no-arrays", "There is no array of numbers. Save the trace as a plain array.")
    longest = max(array.size for array in arrays.values())
    large = {name: array for name, array in arrays.items() if array.size > longest / 10}
    if unused := [name for name in variables if name not in large]:
        notes.note(
            "variables-passed-over",
            "Small variables were passed over: {names}.",
            names=spelled(unused),
        )
    if len(large) == 1:
        ((name, array),) = large.items()
        notes.note("variable-chosen", "The variable {name} was read.", name=spelled([name]))
        return table_of(array, origin, _meant(name))
    if all(
        array.size == longest == max(array.shape) and not array.dtype.names
        for array in large.values()
    ):
        return _of_columns({name: array.ravel() for name, array in large.items()}, origin, longest)
    raise refusal(
        "several-arrays",
        "The arrays differ in shape ({names}). Choose with `variable=`.",
        names=spelled(large),
        choices=list(large),
    )
