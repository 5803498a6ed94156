#!/usr/bin/python3
"""Scores breakwatch on public collections, which you download yourself.

  real_series.py tcpd FOLDER    The Turing Change Point Dataset (van den Burg and Williams, 2020):
                                its annotations.json, and each series as NAME.csv with t,value.
  real_series.py fred-md FILE   A FRED-MD vintage (McCracken and Ng, 2016), as published.
  real_series.py markets FOLDER Daily prices, each as a file with time,value.
"""
import csv
import json
import math
import os
import pathlib
import statistics
import subprocess
import sys
from typing import Any, Callable

PROGRAM = os.environ.get("BREAKWATCH", pathlib.Path(__file__).parents[2] / "build" / "breakwatch")
MARGIN = 5
AHEAD = 12
HISTORY = 512


def run(*arguments: str, table: str) -> list[dict[str, Any]]:
    done = subprocess.run([PROGRAM, *arguments, "-", "--json"], input=table, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def matches(labels: set[int], found: set[int]) -> int:
    """Each found date may match one label."""
    free = set(found)
    for label in sorted(labels):
        near = [date for date in free if abs(date - label) <= MARGIN]
        if near:
            free.remove(min(near, key=lambda date: (abs(date - label), date)))
    return len(found) - len(free)


def f1(annotations: list[set[int]], found: set[int]) -> float:
    precision = matches(set().union(*annotations), found) / len(found)
    recall = statistics.mean(matches(labels, found) / len(labels) for labels in annotations)
    return 2 * precision * recall / (precision + recall)


def covering(annotations: list[set[int]], found: set[int], length: int) -> float:
    def segments(starts: set[int]) -> list[set[int]]:
        edges = [*sorted(starts), length]
        return [set(range(start, end)) for start, end in zip(edges, edges[1:])]

    return statistics.mean(
        sum(len(true) * max(len(true & ours) / len(true | ours) for ours in segments(found))
            for true in segments(labels)) / length for labels in annotations)


def tcpd(folder: pathlib.Path) -> None:
    methods: dict[str, Callable[[str], list[int]]] = {
        "reporting nothing": lambda table: [],
        "replay": lambda table: [event["break_index"] for event in run("replay", table=table)
                                 if event["kind"] == "break"],
        "analyze": lambda table: list(run("analyze", table=table)[0]["break_indices"]),
    }
    labelled = json.loads((folder / "annotations.json").read_text())
    for method, find in methods.items():
        scores = []
        for path in sorted(folder.glob("*.csv")):
            table = path.read_text()
            annotations = [{0, *labels} for labels in labelled[path.stem].values()]
            found = {0, *find(table)}
            scores.append((f1(annotations, found),
                           covering(annotations, found, len(table.splitlines()) - 1)))
            print(f"  {path.stem:20} {scores[-1][0]:.2f} {scores[-1][1]:.2f} {sorted(found)[1:]}",
                  file=sys.stderr)
        print(f"{method}: F1 {statistics.mean(score[0] for score in scores):.3f}, "
              f"covering {statistics.mean(score[1] for score in scores):.3f}")


def long_table(collection: dict[str, list[float]]) -> str:
    return "series,time,value\n" + "".join(f"{name},{time},{value!r}\n"
                                           for name, values in collection.items()
                                           for time, value in enumerate(values))


def score_forecasts(method: str, made: list[tuple[list[float], int, dict[str, Any]]]) -> None:
    """Takes each series, the index from which it was forecast, and the result."""
    ratios, covered = [], []
    for values, now, result in made:
        if now + AHEAD >= len(values):
            continue
        (forecast,) = [point for point in result["forecast"] if point["steps"] == AHEAD]
        first, outcome = max(0, now + 1 - HISTORY), values[now + AHEAD]
        drifted = values[now] + AHEAD * (values[now] - values[first]) / (now - first)
        ratios.append(abs(forecast["value"] - outcome) / (abs(drifted - outcome) or 1e-300))
        covered.append(forecast["low"] <= outcome <= forecast["high"])
    fades = statistics.mean(result["shocks"] == "fade" for _, _, result in made)
    print(f"{method}: {len(made)} verdicts, {fades:.1%} fade; median error "
          f"{statistics.median(ratios):.2f} of a drifting walk's, "
          f"{statistics.mean(covered):.0%} covered")


def forecasts(collection: dict[str, list[float]]) -> None:
    for every in (10000, 1000):
        events = run("replay", f"--set=false_alarm_every={every}", table=long_table(collection))
        score_forecasts(f"replay at {every}",
                        [(collection[event["series"]], event["index"], event)
                         for event in events if event["kind"] == "classification"])
    origins = {f"{name}@{now}": (values, now) for name, values in collection.items()
               for now in range(200, len(values) - AHEAD, 47)}
    pasts = {name: values[max(0, now + 1 - HISTORY):now + 1]
             for name, (values, now) in origins.items()}
    results = run("analyze", f"--forecast={AHEAD}", table=long_table(pasts))
    score_forecasts("analyze", [(*origins[result["series"]], result) for result in results])


def markets(folder: pathlib.Path) -> None:
    forecasts({path.stem: [math.log(float(line.split(",")[1]))
                           for line in path.read_text().splitlines()[1:]]
               for path in sorted(folder.glob("*.csv"))})


def fred_md(path: pathlib.Path) -> None:
    names, codes, *rows = csv.reader(path.read_text().splitlines())
    rows = [row for row in rows if row[0]]
    lines = [",".join(names)]
    for date, *values in rows:
        month, _, year = date.split("/")
        lines.append(",".join([f"{year}-{int(month):02}", *values]))
    logged = [{"match": name, "transform": "log"}
              for name, code in zip(names[1:], codes[1:]) if code in ("4", "5", "6")]
    events = run("replay", "--set=false_alarm_every=1000", f"--set=series={json.dumps(logged)}",
                 table="\n".join(lines))
    alerts = [event for event in events if event["kind"] in ("break", "outlier")
              or event["kind"] == "incident" and event["incident"]["state"] == "opened"]
    spring = {event["series"] for event in alerts if "2020-03" <= event["time"] <= "2020-06"}
    print(f"{len(spring)} of {len(names) - 1} series raised an alert in March to June 2020")
    for kind in ("incident", "break", "outlier"):
        count = sum(event["kind"] == kind for event in alerts)
        print(f"{count / (len(names) - 1):.1f} {kind}s a series in {len(rows)} months")
    forecasts({name: [math.log(float(cell)) if code in ("4", "5", "6") else float(cell)
                      for cell in cells if cell]
               for name, code, *cells in list(zip(names, codes, *rows))[1:]})


if __name__ == "__main__":
    scorers = {"tcpd": tcpd, "fred-md": fred_md, "markets": markets}
    if len(sys.argv) != 3 or sys.argv[1] not in scorers:
        sys.exit(__doc__)
    scorers[sys.argv[1]](pathlib.Path(sys.argv[2]))
