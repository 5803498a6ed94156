"""Runs the breakwatch program on series that are at hand. No daemon is needed."""
import datetime
import itertools
import json
import math
import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .errors import BreakwatchError
from .results import Analyses, Analysis, Event, Json, Replay, Rows, TestResult, TestResults, Value
from .tables import Column, Data, columns_of, time_text


def finite(value: float | None) -> float | None:
    return None if value is None or math.isinf(value) else value


def rows_of(columns: list[Column]) -> list[Json]:
    """Time by time, as a daemon would get them."""
    return [{"series": column.name, "time": column.times[row] if column.times else row,
             "value": finite(column.values[row])}
            for row in range(max((len(column.values) for column in columns), default=0))
            for column in columns if row < len(column.values)]


def run(command: list[str], columns: list[Column], flags: list[str]) -> list[Json]:
    """What the program notes on the way becomes a warning."""
    program = os.environ.get("BREAKWATCH") or shutil.which("breakwatch")
    if program is None:
        raise BreakwatchError("there is no breakwatch program on the PATH, and BREAKWATCH, which "
                              "could name it, is not set")
    for column in columns:
        if count := sum(finite(value) != value for value in column.values):
            warnings.warn(f"{count} infinite values of {column.name!r} are taken as missing",
                          stacklevel=3)
    with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as table:
        table.writelines(json.dumps(row) + "\n" for row in rows_of(columns))
        table.flush()
        try:
            done = subprocess.run([program, *command, table.name, "--json", *flags],
                                  capture_output=True, encoding="utf-8", check=False)
        except OSError as error:
            raise BreakwatchError(f"{program} cannot be run: {error.strerror}") from error
    said = done.stderr.replace(table.name, "the data").strip()
    if done.returncode != 0:
        raise BreakwatchError(said)
    for line in said.splitlines():
        if not line.startswith("Replayed "):
            warnings.warn(line, stacklevel=3)
    return [json.loads(line) for line in done.stdout.splitlines()]


def holiday_words(given: Any) -> list[str]:
    """From a date or a path, or any collection of them."""
    if isinstance(given, (str, os.PathLike)):
        return [] if given == "none" else [os.fspath(given)]
    if isinstance(given, Iterable):
        return [word for one in given for word in holiday_words(one)]
    # Every kind of date and time, pandas' and numpy's too, prints its day first.
    return [] if given is None else [str(given)[:len("2025-12-25")]]


def plain(value: Any) -> Any:
    """What JSON can hold, from NumPy's and pandas' objects, paths, durations and dates."""
    if type(value).__name__ == "timedelta64":
        value = value.astype("timedelta64[us]")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()}s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): plain(one) for key, one in value.items()}
    if value is None or isinstance(value, (str, int, float)):
        return value
    return [plain(one) for one in value] if isinstance(value, Iterable) else time_text(value)


def setting_text(key: str, value: Any) -> str:
    if key == "derived" and isinstance(value, Mapping):
        value = [{"name": name, "formula": formula} for name, formula in value.items()]
    return json.dumps(holiday_words(value) if key == "holidays" else plain(value),
                      ensure_ascii=False)


def settings_flags(config: str | os.PathLike[str] | None, settings: dict[str, Any]) -> list[str]:
    flags = [] if config is None else ["--config", os.fspath(config)]
    return flags + [f"--set={key}={setting_text(key, value)}" for key, value in settings.items()]


def is_single(data: Data) -> bool:
    return not isinstance(data, Mapping) and not hasattr(data, "columns")


def shown(columns: list[Column], flags: list[str]) -> dict[str, Column]:
    """The series to draw. Settings may derive more, and put growth rates in their place."""
    named = {column.name: column for column in columns}
    if not any(flag.startswith(("--config", "--set=")) for flag in flags):
        return named
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = run(["values"], columns, [*flags, "--keep-units"])
    for name, own in itertools.groupby(rows, lambda row: str(row["series"])):
        times, numbers = zip(*((row["time"], row["value"]) for row in own))
        named[name] = Column(name, list(numbers), list(times))
    return named


def values(data: Data, *, config: str | os.PathLike[str] | None = None,
           **settings: Any) -> Rows[Value]:
    """The series, derived ones included, after their transforms."""
    rows = run(["values"], columns_of(data), settings_flags(config, settings))
    return Rows(Value(row["series"], row["time"], float(row["value"])) for row in rows)


def replay(data: Data, *, config: str | os.PathLike[str] | None = None, **settings: Any) -> Replay:
    """The events that a daemon would raise. Settings are those of the YAML, as in warmup=20."""
    columns = columns_of(data)
    return Replay(map(Event.of, run(["replay"], columns, settings_flags(config, settings))),
                  columns)


def analyze(data: Data, *, forecast: int = 0, log: bool = False,
            config: str | os.PathLike[str] | None = None, **settings: Any) -> Analysis | Analyses:
    """Breaks, verdict and forecast in hindsight: one Analysis, or for a DataFrame a list."""
    columns = columns_of(data)
    flags = settings_flags(config, settings) + ["--log"] * log
    named = shown(columns, flags)
    flags += [f"--forecast={forecast}"] if forecast else []
    results = Analyses(Analysis.of(raw, named[raw["series"]])
                       for raw in run(["analyze"], columns, flags))
    return results[0] if is_single(data) and len(results) == 1 else results


def test(name: str, data: Data, **options: Any) -> TestResult | TestResults:
    """One of the program's tests. Options are its flags, as in max_lags=4 or break_="1899".

    It also takes `config`, and the settings `transform` and `derived`.
    """
    settings = {key: options.pop(key) for key in ("transform", "derived") if key in options}
    flags = settings_flags(options.pop("config", None), settings)
    columns = columns_of(data)
    named = shown(columns, flags)
    for key, given in plain(options).items():
        flag = "--" + key.rstrip("_").replace("_", "-")
        if isinstance(given, bool):
            flags += [flag] * given
            continue
        words = list(map(str, given if isinstance(given, list) else [given]))
        flags += [f"{flag}={word}" for word in ([",".join(words)] if key == "x" else words)]
    results = TestResults(TestResult.of(raw, named.get(raw.get("series", ""), columns[0]))
                          for raw in run(["test", name], columns, flags))
    return results[0] if is_single(data) and len(results) == 1 else results
