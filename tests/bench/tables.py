#!/usr/bin/python3
"""Measures the time and memory that large and outsized tables take, under a cap of 1 GiB.

It needs Debian's packages time and python3-xlsxwriter.
"""
import argparse
import datetime
import gzip
import random
import subprocess
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import xlsxwriter

MIB = 1 << 20


def ordinary_workbook(path: Path) -> None:
    noise = random.Random(0)
    start = datetime.datetime(2020, 1, 1)
    with xlsxwriter.Workbook(path, {"constant_memory": True,
                                    "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", *"abcdefghij"])
        for row in range(1, 260_000):
            sheet.write_row(row, 0, [start + datetime.timedelta(minutes=row),
                                     *(round(noise.gauss(100, 10), 3) for _ in range(10))])


def workbook_of_empty_cells(path: Path) -> None:
    small = path.with_suffix(".small")
    with xlsxwriter.Workbook(small) as book:
        book.add_worksheet().write_column(0, 0, ["a", 1, 2, 3])
    empty = (b"<row>" + b"<c/>" * 16_000 + b"</row>") * 1000
    with zipfile.ZipFile(small) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", empty + b"</sheetData>"))


def repeated(text: bytes, mebibytes: int) -> Callable[[Path], object]:
    return lambda path: path.write_bytes(gzip.compress(text * (MIB // len(text))) * mebibytes)


TABLES: dict[str, Callable[[Path], object]] = {
    "An ordinary workbook": ordinary_workbook,
    "A workbook of 16 million empty cells": workbook_of_empty_cells,
    "A gzip of one line of 200 MiB": repeated(b"1", 200),
    "A gzip of one line of 4 GiB": repeated(b"1", 4096),
    "A gzip of 30 million columns": repeated(b"a,", 60),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    program = parser.parse_args().program
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for name, write in TABLES.items():
            write(path)
            done = subprocess.run(
                ["prlimit", f"--as={1024 * MIB}", "time", "--quiet", "--format=%e %M", program,
                 "feed", "--dry-run", path], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                text=True, check=False)
            *_, said, cost = done.stderr.replace(f"{folder}/", "").splitlines()
            seconds, kibibytes = map(float, cost.split())
            print(f"{name} ({path.stat().st_size / 1e6:.1f} MB): {seconds} s, "
                  f"{kibibytes / 1024:.0f} MiB\n    {said}", flush=True)


if __name__ == "__main__":
    main()
