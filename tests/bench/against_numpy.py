#!/usr/bin/python3
"""Times `breakwatch test gsadf` on 1,000 values against the same test in NumPy."""
import json
import os
import pathlib
import subprocess
import time
from typing import Any

import numpy

LENGTH = 1000
DRAWS = 499
PROGRAM = os.environ.get("BREAKWATCH", pathlib.Path(__file__).parents[2] / "build/breakwatch")


def gsadf(y: Any) -> float:
    """All the windows of one start at once, from running sums."""
    shortest = int((0.01 + 1.8 / len(y) ** 0.5) * len(y))
    largest = -numpy.inf
    for start in range(len(y) - shortest):
        x, d = y[start:-1] - y[start], numpy.diff(y[start:])
        n, sx, sd, sxx, sxd, sdd = (numpy.cumsum(terms)[shortest - 1:] for terms in
                                    (numpy.ones(len(x)), x, d, x * x, x * d, d * d))
        xx, xd, dd = sxx - sx * sx / n, sxd - sx * sd / n, sdd - sd * sd / n
        largest = max(largest, numpy.max(xd * numpy.sqrt((n - 2) / (xx * dd - xd * xd))))
    return float(largest)


def main() -> None:
    random = numpy.random.default_rng(1)
    y = random.standard_normal(LENGTH).cumsum()
    table = "time,y\n" + "".join(f"{t},{float(value)!r}\n" for t, value in enumerate(y))
    start = time.perf_counter()
    ours = json.loads(subprocess.check_output([PROGRAM, "test", "gsadf", "-", "--json"],
                                              input=table, text=True))
    middle = time.perf_counter()
    steps = numpy.diff(y, prepend=y[0])
    statistic = gsadf(y)
    peaks = [gsadf(numpy.cumsum(steps.mean() + (steps - steps.mean())
                                * random.choice([-1, 1], LENGTH))) for _ in range(DRAWS)]
    end = time.perf_counter()
    print(f"NumPy: {statistic:.6f}, 5% value {numpy.quantile(peaks, 0.95):.2f}, "
          f"{end - middle:.2f} s")
    print(f"breakwatch: {ours['statistic']:.6f}, 5% value {ours['critical_values']['5%']:.2f}, "
          f"{middle - start:.2f} s, {(end - middle) / (middle - start):.0f} times faster")


if __name__ == "__main__":
    main()
