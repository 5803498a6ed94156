"""Turns whatever holds series into plain columns. It needs no pandas, but knows its objects."""
import datetime
import math
import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# A pandas Series or DataFrame, a sequence of values, or a mapping from names to such sequences.
Data = Any


@dataclass(frozen=True)
class Column:
    name: str
    values: list[float | None]
    times: list[str] | None  # None if the values only come in order.
    numbered: bool = False  # The times may be no more than pandas' own numbers for the rows.


def time_text(time: Any) -> str:
    """In a form that the program reads."""
    if isinstance(time, (str, numbers.Integral)):
        return str(time)
    if isinstance(time, float) and time.is_integer():
        return str(int(time))
    if type(time).__name__ == "datetime64":
        return str(time)
    if isinstance(time, datetime.date):
        return time.isoformat()
    frequency = getattr(time, "freqstr", None)  # Of a pandas Period.
    if frequency is None:
        raise TypeError(f"{time!r} is no time; use dates, periods, whole numbers or their text")
    if frequency.startswith("Q") and time.start_time.month % 3 == 1:
        return f"{time.start_time.year}-Q{(time.start_time.month + 2) // 3}"
    if frequency in ("M", "A-DEC", "Y-DEC"):
        return str(time)
    return time_text(time.start_time)


def is_numbering(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and index.step == 1


def times_of(index: Any) -> list[str] | None:
    """Rows that pandas has numbered from 0 have no times, so more values can follow later.

    An index that was a column has its name, and holds times even if those are 0, 1, 2.
    """
    if is_numbering(index) and index.start == 0 and index.name is None:
        return None
    texts = [time_text(time) for time in index]
    dates = all(text.endswith("T00:00:00") for text in texts)
    return [text.removesuffix("T00:00:00") for text in texts] if dates else texts


def number_of(value: Any, name: str) -> float | None:
    if value is None or type(value).__name__ == "NAType":
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"series {name!r} holds {value!r}, which is no number") from None
    return None if math.isnan(number) else number


def oldest_first(series: Any) -> Any:
    """A time that comes again is a revision, so only each time's first row must be in order."""
    index = series.index
    if index.inferred_type in ("string", "categorical", "mixed", "mixed-integer"):
        return series  # Text does not sort as its times do.
    return series if index.unique().is_monotonic_increasing else series.sort_index(kind="stable")


def columns_of(data: Data, name: str | None = None) -> list[Column]:
    """`name` is for a single series, and goes before a Series' own."""
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        columns = [column for key, own in data.items() for column in columns_of(own, str(key))]
        for shared, count in Counter(column.name for column in columns).items():
            if count > 1:
                raise ValueError(f"{count} columns are named {shared!r}")
        return columns
    own = getattr(data, "name", None)
    name = (name or ("y" if own is None else str(own))).strip()
    indexed = hasattr(data, "iloc")
    if indexed:
        data = oldest_first(data)
    values = [number_of(value, name) for value in data]
    if not indexed:
        return [Column(name, values, None)]
    times = times_of(data.index)
    return [Column(name, values, times, times is not None and is_numbering(data.index))]
