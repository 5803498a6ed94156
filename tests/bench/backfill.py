#!/usr/bin/python3
"""Times a source's backfill of 1,000 series against merely fetching it from Debian's Prometheus.

Usage: backfill.py PROGRAM [DAYS]
"""
import json
import pathlib
import random
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request

SERIES, STEP, PAGE = 1000, 600, 400
QUERY = "sum by (job) (rate(requests_total[20m]))"


def free_port() -> int:
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        return int(holder.getsockname()[1])


def get(url: str) -> bytes:
    """Waits for a server that is starting."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        try:
            with opener.open(url) as response:
                return bytes(response.read())
        except OSError:
            time.sleep(0.1)
    sys.exit(f"{url} does not answer")


def write_history(folder: pathlib.Path, times: range) -> None:
    noise = random.Random(1)
    with open(folder / "history", "w") as history:
        for job in range(SERIES):
            total = 0
            for at in times:
                total += round(noise.gauss(60000, 1000))
                history.write(f'requests_total{{job="j{job}"}} {total} {at}\n')
        history.write("# EOF\n")
    subprocess.run("promtool tsdb create-blocks-from openmetrics --max-block-duration=1000h -q "
                   "history tsdb".split(), cwd=folder, check=True)


def time_fetching(url: str, times: range) -> float:
    start = time.monotonic()
    for first in range(0, len(times), PAGE):
        page = times[first:first + PAGE]
        get(f"{url}/api/v1/query_range?query={urllib.request.pathname2url(QUERY)}"
            f"&start={page[0]}&end={page[-1]}&step={STEP}")
    return time.monotonic() - start


def time_backfill(program: str, folder: pathlib.Path, url: str, days: int) -> float:
    address = f"127.0.0.1:{free_port()}"
    listen = dict.fromkeys(("ingest", "alerts", "control"), "tcp://127.0.0.1:*")
    (folder / "c.yaml").write_text(json.dumps({
        "listen": {**listen, "http": address}, "defaults": {"false_alarm_every": "1y"},
        "sources": [{"name": "traffic", "prometheus": url, "query": QUERY, "every": f"{STEP}s",
                     "backfill": f"{days}d"}]}))
    start = time.monotonic()
    with subprocess.Popen([program, "serve", "-c", "c.yaml"], cwd=folder) as daemon:
        try:
            while (state := json.loads(get(f"http://{address}/api/v1/status"))
                   ["sources"][0]["state"]) != "live":
                assert state != "failing"
                time.sleep(0.05)
            return time.monotonic() - start
        finally:
            daemon.kill()


def main(program: str, days: str = "28") -> None:
    now = int(time.time()) // STEP * STEP
    times = range(now - int(days) * 86400, now, STEP)
    with tempfile.TemporaryDirectory() as name:
        folder, address = pathlib.Path(name), f"127.0.0.1:{free_port()}"
        write_history(folder, times)
        (folder / "empty.yaml").write_text("{}")
        with subprocess.Popen(["prometheus", "--config.file=empty.yaml", "--log.level=error",
                               "--storage.tsdb.path=tsdb", "--storage.tsdb.retention.time=1y",
                               f"--web.listen-address={address}"], cwd=folder) as prometheus:
            try:
                get(f"http://{address}/-/ready")
                fetching = min(time_fetching(f"http://{address}", times) for _ in range(2))
                backfill = time_backfill(str(pathlib.Path(program).resolve()), folder,
                                         f"http://{address}", int(days))
            finally:
                prometheus.kill()
    print(f"{SERIES * len(times)} values: fetching {fetching:.1f} s, backfill {backfill:.1f} s, "
          f"ratio {backfill / fetching:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
