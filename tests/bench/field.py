#!/usr/bin/python3
"""Scores breakwatch on real series: how often it speaks, and whether it still finds what matters.

usage: field.py PROGRAM FOLDER [GROUP]... [--each] [--set KEY=VALUE]...

FOLDER holds a folder for each group, with one `time,value[,label]` file for each series.
docs/accuracy.md defines the measures. Needs python3-numpy.
"""
import json
import subprocess
import sys
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import numpy as np
import numpy.typing as npt

PLANTS = 6         # steps planted in each series, one at a time
PATIENCE = 100     # observations within which a planted step must be announced
MARGIN = 5         # observations by which a date may be off
RECENT = 2000      # observations from which a planted step takes its size
EARLIEST = 700     # no step is planted before this, or in the first quarter


@dataclass
class Found:
    breaks: list[tuple[int, int]]  # (index at which it was raised, index of its date)
    incidents: int                 # how many opened


@dataclass
class Series:
    name: str
    group: str
    times: list[str]
    values: npt.NDArray[np.float64]
    labels: list[int]


Detector = Callable[[Series], Found]


def read(path: Path) -> Series:
    rows = [line.split(",") for line in path.read_text().splitlines()[1:]]
    labels = [i for i, row in enumerate(rows) if row[2:] == ["1"]]
    values = np.array([float(row[1]) for row in rows])
    return Series(path.stem, path.parent.name, [row[0] for row in rows], values, labels)


def replayer(program: str, flags: list[str]) -> Detector:
    def detect(series: Series) -> Found:
        log = ["--set", "transform=log"] if series.group == "markets" else []
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            file.write("time,value\n")
            file.writelines(f"{t},{v:.10g}\n" for t, v in zip(series.times, series.values))
            file.flush()
            done = subprocess.run([program, "replay", file.name, "--json", *log, *flags],
                                  capture_output=True, text=True, check=True)
        events = [json.loads(line) for line in done.stdout.splitlines()]
        return Found(
            [(int(e["index"]), int(e["break_index"])) for e in events if e["kind"] == "break"],
            sum(e["kind"] == "incident" and e["incident"]["state"] == "opened" for e in events))
    return detect


def with_step(series: Series, at: int) -> Series:
    """The series up to PATIENCE after `at`, plainly raised for good from there."""
    past, values = series.values[max(0, at - RECENT):at], series.values[:at + PATIENCE].copy()
    if series.group == "markets":
        values[at:] *= np.exp(12 * np.diff(np.log(past[-250:])).std())
    elif series.group == "cycles":
        values[at:] += 0.3 * past.mean()
    else:
        values[at:] += np.ptp(np.quantile(past, [0.05, 0.95])) or np.ptp(past) or 1
    return Series(series.name, series.group, series.times[:len(values)], values, [])


def planted_delays(series: Series, detect: Detector) -> list[float]:
    """The delay for each planted step; infinite if it was missed or misdated."""
    first, last = max(EARLIEST, len(series.values) // 4), len(series.values) - PATIENCE
    places = np.random.default_rng(zlib.crc32(series.name.encode())).integers(first, last, PLANTS)
    return [min((raised - at + 1 for raised, date in detect(with_step(series, at)).breaks
                 if raised >= at and abs(date - at) <= MARGIN), default=np.inf) for at in places]


def f1(labels: list[int], dates: list[int]) -> float:
    """With one-to-one matching within MARGIN."""
    left, matched = sorted(dates), 0
    for label in labels:
        near = next((date for date in left if abs(date - label) <= MARGIN), None)
        if near is not None:
            left.remove(near)
            matched += 1
    return 2 * matched / (len(labels) + len(dates)) if matched else 0.0


def score_group(folder: Path, detect: Detector, each: bool = False) -> dict[str, float]:
    collection = [read(path) for path in sorted(folder.glob("*.csv"))]
    labelled = any(series.labels for series in collection)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(detect, collection))
        delays = [] if labelled else list(pool.map(lambda s: planted_delays(s, detect), collection))
    rates = [1e4 * len(f.breaks) / len(s.values) for s, f in zip(collection, found)]
    opened = [1e4 * f.incidents / len(s.values) for s, f in zip(collection, found)]
    scores = [f1(s.labels, [date for _, date in f.breaks]) for s, f in zip(collection, found)]
    for i, series in enumerate(collection if each else []):
        print(f"  {series.name:44} {len(found[i].breaks):4} breaks",
              f"{found[i].incidents:4} incidents",
              f"F1 {scores[i]:.2f}" if labelled else delays[i])
    result = {"series": len(collection), "breaks_per_10k": float(np.mean(rates)),
              "incidents_per_10k": float(np.mean(opened))}
    if labelled:
        return result | {"median_f1": float(np.median(scores))}
    caught = [delay for row in delays for delay in row if delay < np.inf]
    return result | {"planted_found": len(caught) / (PLANTS * len(collection)),
                     "median_delay": float(np.median(caught)) if caught else np.inf}


def describe(group: str, result: dict[str, float]) -> str:
    return f"{group}: " + ", ".join(f"{key} {value:.3g}" for key, value in result.items())


def main(words: list[str]) -> None:
    if len(words) < 2:
        sys.exit(__doc__)
    each = "--each" in words
    program, folder, *rest = [word for word in words if word != "--each"]
    split = rest.index("--set") if "--set" in rest else len(rest)
    for group in rest[:split] or sorted(p.name for p in Path(folder).iterdir() if p.is_dir()):
        result = score_group(Path(folder) / group, replayer(program, rest[split:]), each)
        print(describe(group, result), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
