#!/usr/bin/python3
"""Times the web page's first screen, with 100,000 series and 1,000 open incidents.

usage: page.py PROGRAM
"""
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

SERIES, SHIFTED, LENGTH = 100_000, 1000, 100

# Resolves to the milliseconds from the start of loading until the rows have their charts.
WHEN_USABLE = """const done = arguments[0];
    const look = () => ['#open polyline', '#series a'].every((one) => document.querySelector(one))
        ? done(performance.now()) : setTimeout(look, 5);
    look();"""


def table() -> str:
    noise = random.Random(0)
    quiet = (f"s{number},0,1" for number in range(SHIFTED, SERIES))
    shifted = (f"s{number},{t},{noise.gauss(100 if t < LENGTH - 2 else 200, 1):.2f}"
               for t in range(LENGTH) for number in range(SHIFTED))
    return "\n".join(["series,time,value", *quiet, *shifted, ""])


def open_browser() -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("headless", "disable-gpu", "no-proxy-server", "disable-background-networking",
                 "disable-dev-shm-usage", "window-size=1400,900",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 *(["no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(service=Service(shutil.which("chromedriver") or ""), options=options)


def main(program: str, folder: Path) -> None:
    ports = [f"--set=listen.{name}=tcp://127.0.0.1:*" for name in ("ingest", "alerts", "control")]
    with open(folder / "log", "w") as log:
        daemon = subprocess.Popen([program, "serve", "--set=state.dir=none", *ports,
                                   "--set=listen.http=127.0.0.1:*"], stderr=log)
    try:
        time.sleep(1)
        said = (folder / "log").read_text()
        (folder / "rows.csv").write_text(table())
        subprocess.run([program, "feed", str(folder / "rows.csv"), "--connect",
                        re.findall(r"control (\S+)\n", said)[0]], check=True)
        with open_browser() as browser:
            times = []
            for _ in range(5):
                browser.get("about:blank")
                browser.get(re.findall(r"web page is at (\S+)", said)[0])
                times.append(browser.execute_async_script(WHEN_USABLE))
            print(browser.execute_script("return document.querySelector('h2').textContent"))
        print(f"usable after {statistics.median(times):.0f} ms; slowest of five {max(times):.0f}")
    finally:
        daemon.terminate()
        daemon.wait()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
