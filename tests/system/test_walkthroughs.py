"""Runs the commands of the walk-throughs in docs/, and compares their output with the pages'."""
import random
import re
import shlex
import subprocess

from harness import PATIENCE, PROGRAM, ROOT, WITH_HTTP, Case, Daemon, run_json, wait_until
from test_prometheus import write
from test_sinks import Receiver, sink_status

MORNING = 1_709_542_800_000  # 2024-03-04T09:00:00Z, in milliseconds.

# What `breakwatch` means in a page's command: the program, with the test's daemon as its only one.
PRELUDE = """set -e
breakwatch() {
  case $1 in
    feed|watch|status|incidents|report) "$PROGRAM" "$@" --connect "$CONTROL" ;;
    analyze|check|replay|values) "$PROGRAM" "$@" ;;
    *) echo "the test cannot run $1" >&2; return 1 ;;
  esac
}
"""


class Walkthrough(Case):
    """Follows a page block by block, in a folder that looks like the checkout."""

    state = "none"

    def open_page(self, name):
        self.page = (ROOT / "docs" / name).read_text()
        self.daemon = None
        for folder in ("config", "examples"):
            (self.folder / folder).symlink_to(ROOT / folder)
        for picture in re.findall(r"!\[.*?\]\((.*?)\)", self.page):
            self.assertTrue((ROOT / "docs" / picture).is_file(), picture)

    def blocks(self):
        return re.findall(r"^```(\w*)\n(.*?)^```$", self.page, re.M | re.S)

    def follow(self, before=()):
        """Runs every block. `before` pairs the start of a command with what happens before it."""
        before = list(before)
        for language, text in self.blocks():
            if language == "sh":
                self.shell(text)
            elif language == "yaml":
                self.configure(text)
            else:
                self.assertTrue(text.startswith("$ "), f"output without a command: {text}")
                for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
                    command, shown = step.split("\n", 1)
                    if before and command.startswith(before[0][0]):
                        before.pop(0)[1]()
                    self.assert_shown(self.execute(command), shown, command)
        self.assertEqual(before, [])

    def configure(self, text):
        self.fail(f"settings that the test does not apply: {text}")

    def execute(self, command):
        if served := re.fullmatch(r"breakwatch serve (.*) &", command):
            self.daemon = Daemon(self, WITH_HTTP, *shlex.split(served[1]), state=self.state)
        elif command == "kill -HUP $!":
            self.assertIsNone(self.daemon.reload())
        else:
            return self.shell(command)
        return ""

    def shell(self, script):
        control = self.daemon.control if self.daemon else f"ipc://{self.folder}/nobody"
        names = f"PROGRAM={shlex.quote(PROGRAM)} CONTROL={shlex.quote(control)}\n"
        done = subprocess.run(["bash", "-c", names + PRELUDE + script], cwd=self.folder, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=PATIENCE)
        self.assertEqual(done.returncode, 0, script + done.stdout)
        return done.stdout

    def assert_shown(self, printed, shown, command):
        """Three dots stand for any number of lines, or for the rest of one."""
        pattern = "".join(r"(?:.*\n)*" if line == "..." else
                          re.escape(line.removesuffix("...")) + ".*" * line.endswith("...") + r"\n"
                          for line in shown.splitlines())
        with self.subTest(command):
            self.assertTrue(re.fullmatch(pattern + r"\n*", printed),
                            f"the page shows\n{shown}but the program printed\n{printed}")


class Economists(Walkthrough):
    state = "breakwatch-state"

    def test_from_a_file_to_the_weekly_report(self):
        self.open_page("for-economists.md")
        self.follow()
        self.assertIn("Shocks to realgdp seem to stay", (self.folder / "gdp.html").read_text())
        self.assertIn("<h3>realgdp</h3>", (self.folder / "week.html").read_text())
        events = run_json("replay", "examples/data/us_macro.csv", "-c", "macro.yaml",
                          cwd=self.folder)
        moved, widened = [event for event in events
                          if event["kind"] == "break" and event["series"] == "tbilrate"]
        self.assertEqual([(event["change"], event["direction"]) for event in (moved, widened)],
                         [("relation", "up"), ("variance", "up")])
        self.assertTrue("1968" < moved["break_time"] < "1972")
        self.assertTrue("1980" < widened["break_time"] < "1985")
        (revision,) = self.daemon.events("--kind", "revision")
        self.assertFalse(revision.get("withdrawn"))
        before = self.daemon.status("realgdp")
        self.assertEqual(self.daemon.stop(), 0)
        self.daemon.start()
        self.assertEqual(self.daemon.status("realgdp"), before)


class Operators(Walkthrough):
    def setUp(self):
        super().setUp()
        self.slack = Receiver(self)
        self.open_page("for-operators.md")
        self.page = self.page.split("## Watching every server")[1]  # test_sources has the rest.
        self.page = re.sub(r"https://hooks\.slack\.com\S*", f"http://{self.slack.address}",
                           self.page)
        self.assertEqual(set(re.findall(r"url: (\S+)", self.page)),
                         {f"http://{self.slack.address}", "http://127.0.0.1:7313/api/v1/write"})
        self.noise, self.minute = random.Random(1), 0
        self.totals = [0] * 12

    def configure(self, text):
        if text.startswith("remote_write:"):
            return  # `scrape` plays Prometheus.
        settings = self.folder / "breakwatch.yaml"
        head, rules = settings.read_text().split("\nseries:\n")
        settings.write_text(f"{head}\n{text}{rules}")

    def scrape(self, minutes, queue=100, traffic=None):
        """Sends the queue, and the servers if the `traffic` of the first eight is given."""
        def send(labels, value):
            self.assertEqual(write(self.daemon, labels, [(MORNING + 60_000 * self.minute, value)]),
                             204)

        for _ in range(minutes):
            send({"__name__": "queue_length"}, round(self.noise.gauss(queue, 3)))
            for server in range(len(self.totals) if traffic else 0):
                rate = self.noise.gauss(traffic if server < 8 else 100, 3)
                self.totals[server] += round(60 * rate)
                send({"__name__": "http_requests_total", "instance": f"web{server + 1}"},
                     self.totals[server])
            self.minute += 1
        self.daemon.ask({"settle": {}})
        wait_until(lambda: sink_status(self.daemon)["lag"] == 0)

    def bad_deploy(self):
        self.scrape(30, traffic=60)
        self.assertEqual(len(self.daemon.events("--kind", "break")), 8)
        self.assertEqual(self.daemon.status()["open_incidents"], 9)
        (event,) = self.daemon.events("--kind", "incident", "--series", "web")
        self.assertEqual([body["text"] for _, body in self.slack.posts], [event["message"]])

    def batch_job(self):
        self.scrape(30)
        self.scrape(60, queue=140)
        self.scrape(60)

    def night(self):
        self.batch_job()
        self.scrape(9 * 60 + 5 - self.minute)  # Until 18:05, in the muted hour.
        self.scrape(50, queue=0)
        self.scrape(245)
        self.scrape(20, queue=300)  # Long enough for a break in a restless series.

    def test_from_prometheus_to_slack(self):
        of_the_queue = "breakwatch watch --kind incident --series queue_length"
        self.follow([("breakwatch status", lambda: self.scrape(120, traffic=100)),
                     ("breakwatch incidents", self.bad_deploy),
                     (of_the_queue, self.batch_job),
                     (of_the_queue, self.night)])
        self.assertIn("reloaded the configuration", self.daemon.process.log())
        breaks = self.daemon.events("--kind", "break", "--series", "queue_length")
        self.assertEqual([event["break_time"][11:16] for event in breaks],
                         ["12:00", "13:00", "23:00"])
        lines = [line for _, body in self.slack.posts for line in body["text"].splitlines()]
        told = self.daemon.events("--kind", "incident", "--series", "queue_length")
        self.assertEqual((lines[1:], len(told)), ([event["message"] for event in told], 3))
