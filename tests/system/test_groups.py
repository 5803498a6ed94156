"""Groups, through `replay` and the daemon."""
import json
import random
import signal
import time

from harness import (ROOT, WITH_HTTP, Case, Daemon, of_kind, reserve_port, run, run_json,
                     wait_until)
from test_cluster import Servers, await_workers
from test_sinks import Receiver, sink_status

GROUP = "--set=groups=[{name: web, match: 'web.*', false_alarm_every: 1e5}]"
MEMBERS, DATE, ROUNDS = 100, 300, 360


def fleet(stamp=lambda t, member: {"time": t}):
    """Round by round, with a jump of 6 in 60 members."""
    noise = random.Random(1)
    return [{"series": f"web.{member}", **stamp(t, member),
             "value": noise.gauss(106 if t >= DATE and member < 60 else 100, 1)}
            for t in range(ROUNDS) for member in range(MEMBERS)]


def gist(events):
    return [(event["break_index"], event["index"], event["count"])
            for event in of_kind("group_break", events)]


def dozen(move, rounds=ROUNDS, name="web.{}".format, stamp=lambda t: {"time": t}):
    """Twelve members near 100, each passed through move(t, member, value)."""
    noise = random.Random(1)
    return [{"series": name(member), **stamp(t), "value": move(t, member, noise.gauss(100, 1))}
            for t in range(rounds) for member in range(12)]


def outage(t, member, value):
    return 0 if DATE <= t < DATE + 25 and member < 8 else value


def incidents(events, series="web"):
    return [event for event in of_kind("incident", events) if event["series"] == series]


def course(events):
    """Without updates."""
    return [event["incident"].get("ending", "opened") for event in incidents(events)
            if event["incident"]["state"] != "updated"]


class GroupCase(Case):
    def replay(self, rows, *flags):
        table = self.write("rows.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
        return run_json("replay", table, GROUP, *flags)

    def feed(self, rows):
        daemon = Daemon(self, GROUP)
        daemon.send(rows)
        return daemon


class Incidents(GroupCase):
    def test_an_outage_is_one_alert_with_the_shared_labels_that_resolves_across_a_kill(self):
        manager = Receiver(self)
        daemon = Daemon(self, """--set=groups=[{name: web, select: '{job="shop"}'}]""",
                        "--set=labels={team: sales}", "--set=alertmanager.grouped=true",
                        "--set=alertmanager.kinds=incident", "--set=false_alarm_every=1e6",
                        f"--set=alertmanager.urls=http://{manager.address}", state="state")
        rows = dozen(lambda t, member, value: outage(t + 4 * (member == 5), member, value),
                     name='up{{job="shop",pod="{}"}}'.format)
        daemon.send(rows[:12 * (DATE + 10)])
        wait_until(lambda: all(sink["lag"] == 0 for sink in daemon.status()["sinks"]))
        opened = incidents(daemon.events())[-1]
        self.assertEqual(opened["labels"], {"job": "shop", "team": "sales"})
        self.assertIn("at zero", opened["message"])
        first = opened["members"][0]
        self.assertEqual((opened["count"], first["series"], first["since_time"], first["value"]),
                         (8, 'up{job="shop",pod="5"}', "296", 0))
        self.assertAlmostEqual(first["expected"], 100, delta=2)
        daemon.stop(signal.SIGKILL)
        daemon.start()
        daemon.send(rows[12 * (DATE + 10):])
        wait_until(lambda: all(sink["lag"] == 0 for sink in daemon.status()["sinks"]))
        self.assertEqual(course(daemon.events()), ["opened", "returned"])
        alerts = [alert["labels"] for _, body in manager.posts for alert in body]
        self.assertEqual({(labels["series"], labels["team"]) for labels in alerts},
                         {("web", "sales")})

    def test_a_member_that_no_group_covers_reaches_a_grouped_sink(self):
        for group, move in (("members: [web.3]", 100), ("match: 'web.*'", 0)):
            hook = Receiver(self)
            daemon = Daemon(self, f"--set=groups=[{{name: web, {group}}}]",
                            f"--set=webhooks=[{{url: 'http://{hook.address}', kinds: incident, "
                            "grouped: true}]")
            daemon.send(dozen(lambda t, member, value, move=move: value if member != 3 or t < DATE
                              else value + move if move else 100, rounds=DATE + 100))
            wait_until(lambda: sink_status(daemon)["lag"] == 0)
            told = {event["series"] for _, event in hook.posts}
            told |= {one["series"] for _, event in hook.posts for one in event.get("members", [])}
            self.assertIn("web.3", told)

    def test_it_follows_its_members_settings(self):
        rows = dozen(lambda t, member, value: value + 5 * (t >= DATE))
        self.assertEqual(course(self.replay(rows)), ["opened"])
        for setting in ("min_change=25%", "direction=down", "mute=295..310"):
            events = self.replay(rows, "--set", setting)
            self.assertEqual([event for event in events if event["series"] == "web"], [], setting)

    def test_a_faint_shift_closes_when_it_is_over_and_not_before(self):
        for end, ending in ((DATE + 60, "returned"), (1000, "accepted")):
            noise = random.Random(1)
            events = self.replay([
                {"series": f"web.{member}", "time": t, "value": noise.gauss(DATE <= t < end, 2)}
                for t in range(DATE + 400) for member in range(50)])
            self.assertEqual(course(events), ["opened", ending])
            self.assertGreaterEqual(incidents(events)[-1]["index"], min(end, DATE + 200))

    def test_a_nightly_job_that_the_members_have_learnt_raises_nothing(self):
        rows = dozen(lambda t, member, value: value + 80 * (12 <= t % 96 < 16), rounds=20 * 96,
                     stamp=lambda t: {"unix_micros": (19000 * 96 + t) * 900_000_000})
        self.assertEqual([event["message"] for event in self.replay(rows)
                          if event["series"] == "web" and event["index"] > 5 * 96], [])

    def test_a_revision_withdraws_it_and_a_user_can_accept_it(self):
        daemon = self.feed(dozen(outage, DATE + 10))
        daemon.send(dozen(lambda t, member, value: value, DATE + 10)[12 * DATE:])
        self.assertEqual(course(daemon.events()), ["opened", "withdrawn"])

        daemon = self.feed(dozen(outage, DATE + 10))
        listed = run_json("incidents", "--connect", daemon.control)
        (group,) = incidents(listed)
        self.assertEqual([event.get("group_incident_id") for event in listed
                          if event != group and event["incident"]["value"] == 0],
                         [group["incident_id"]] * 8)
        daemon.run("accept", "web")
        self.assertEqual(course(daemon.events()), ["opened", "accepted"])
        self.assertLessEqual(daemon.status()["open_incidents"], len(listed) - 9)

    def test_shards_that_catch_up_are_all_counted(self):
        rows = dozen(outage)
        late = sorted(rows[12 * 250:], key=lambda row: int(row["series"][4:]) // 3)
        opened = incidents(self.feed(rows[:12 * 250] + late).events())[0]
        self.assertEqual((opened["count"], opened["group_size"]), (8, 12))

    def test_a_cluster_gives_the_events_of_a_replay_though_a_node_dies(self):
        rows = dozen(outage, name=lambda member: f'web.{member}{{job="{member % 2}"}}')
        settings = ["--set=groups=[{name: web, match: 'web.*', by: job}]"]
        servers = Servers(self, 1).start()
        nodes = [servers.worker(*settings, WITH_HTTP, "--set=state.checkpoint_every=100ms")
                 for _ in range(2)]
        await_workers(nodes[0], 2)
        for victim, start in enumerate((0, 12 * (DATE + 1))):
            nodes[victim].send(rows[start:12 * (DATE + 1 + 10 * victim)])
            nodes[victim].stop(signal.SIGTERM if victim else signal.SIGKILL)
            nodes[victim].start()
            await_workers(nodes[1 - victim], 2)
        nodes[0].send(rows[12 * (DATE + 11):])
        self.assert_same_events(nodes[0].events(), self.replay(rows, *settings))
        self.assertEqual(nodes[1].status('web{job="0"}')["members"], 6)
        view = nodes[0].http("/api/v1/groups/web%7Bjob=%221%22%7D")[1]
        self.assertEqual(view["events"][0]["count"], 4)

    def test_a_pair_of_real_servers_and_a_restart_raise_nothing_until_the_outage(self):
        manager, exporter = Receiver(self), Receiver(self)
        daemon = Daemon(self, "-c", ROOT / "config" / "prometheus.yaml", WITH_HTTP,
                        f"--set=alertmanager.urls=http://{manager.address}",
                        "--set=alertmanager.grouped=true", "--set=prometheus.keep=shop_*",
                        "--set=groups=[{name: web, match: 'shop_*', false_alarm_every: 1e6}]")
        noise, level, pods = random.Random(0), 100, range(12)
        exporter.page = lambda: "".join(f'shop_load{{pod="{pod}"}} {noise.gauss(level, 1)}\n'
                                        for pod in pods)

        def start(replica):
            config = self.write(f"{replica}.yaml", json.dumps({
                "global": {"external_labels": {"__replica__": replica}},
                "scrape_configs": [{"job_name": "shop", "scrape_interval": "100ms",
                                    "static_configs": [{"targets": [exporter.address]}]}],
                "remote_write": [{"url": f"{daemon.url}/api/v1/write",
                                  "queue_config": {"batch_send_deadline": "100ms"}}]}))
            return self.start("prometheus", f"--config.file={config}",
                              f"--storage.tsdb.path={replica}",
                              f"--web.listen-address=127.0.0.1:{reserve_port(self)}")

        def await_rounds(count):
            goal = daemon.status("web")["rounds"] + count
            wait_until(lambda: time.sleep(0.1) or daemon.status("web")["rounds"] >= goal)

        leader = start("a")
        await_rounds(1)
        start("b")
        await_rounds(80)
        leader.terminate()
        leader.wait()
        start("a")
        await_rounds(20)
        self.assertEqual(manager.posts, [])
        level, pods = 0, range(1, 13)  # One pod is replaced, and is not waited for.
        wait_until(lambda: manager.posts)
        await_rounds(5)
        alerts = [alert["labels"] for _, body in manager.posts for alert in body]
        self.assertEqual({(labels["series"], labels["job"]) for labels in alerts},
                         {("web", "shop")})
        opened = incidents(daemon.events())[0]
        self.assertEqual((opened["count"], opened["index"]),
                         (11, opened["incident"]["since_index"]))


class Groups(GroupCase):
    def test_a_counter_may_join_late_or_miss_a_value(self):
        totals, rows = [0] * MEMBERS, []
        for row in fleet():
            member = int(row["series"][4:])
            totals[member] += row["value"]
            if member % 2 == 0 or row["time"] >= 20 and row["time"] != 200:
                rows.append({**row, "value": totals[member]})
            elif row["time"] == 200:
                rows.append({**row, "value": None})
        (event,) = of_kind("group_break", self.replay(rows, "--set=transform=rate"))
        self.assertEqual(event["break_time"], "300")
        for member in event["members"]:
            self.assertAlmostEqual(member["size"], 6.5, delta=2.5)

    def test_a_jump_in_many_is_one_event_and_one_post(self):
        slack = Receiver(self)
        daemon = Daemon(self, GROUP, WITH_HTTP, "--set=webhooks=[{url: 'http://%s', "
                        "format: slack, grouped: true}]" % slack.address)
        daemon.send(fleet())
        (event,) = daemon.events("--kind", "group_break")
        self.assertEqual((event["series"], event["break_time"], event["time"]),
                         ("web", "300", "301"))
        self.assertAlmostEqual(event["count"], 60, delta=3)
        self.assertEqual(len(event["members"]), 20)
        for member in event["members"]:
            self.assertEqual((int(member["series"][4:]) < 60, member["direction"]), (True, "up"))
            self.assertAlmostEqual(member["size"], 6.5, delta=2.5)
        self.assertGreaterEqual(len(daemon.events("--kind", "break")), 55)
        wait_until(lambda: sink_status(daemon)["lag"] == 0)
        lines = [line for _, body in slack.posts for line in body["text"].splitlines()]
        self.assertEqual([line for line in lines if " at 30" in line or "in web " in line],
                         [event["message"]])

        status = daemon.status("web")
        self.assertEqual([status[key] for key in ("members", "rounds", "breaks")], [100, ROUNDS, 1])
        self.assertEqual(daemon.http("/api/v1/groups")[1], {"groups": [status]})
        view = daemon.http("/api/v1/groups/web")[1]
        self.assertGreater(view["members"][0]["scores"][view["times"].index("300")], 3)
        self.assertEqual(daemon.http("/api/v1/groups/db")[0], 404)

    def test_the_order_of_arrival_changes_nothing(self):
        rows, noise = fleet(), random.Random(2)
        expected = gist(self.replay(rows))
        self.assertEqual(len(expected), 1)
        for order in (lambda row: (row["time"], noise.random()),
                      lambda row: row["time"] + int(row["series"][4:]) % 7,
                      lambda row: (row["time"] // 50, row["series"]),
                      lambda row: row["series"]):
            self.assertEqual(gist(self.feed(sorted(rows, key=order)).events()), expected)

    def test_rounds_are_made_of_scrapes_and_of_values_without_times(self):
        for stamp in (lambda t, member: {}, lambda t, member: {
                "unix_micros": 1_700_000_000_000_000 + t * 15_000_000 + member * 70_000}):
            ((date, raised, _),) = gist(self.feed(fleet(stamp)).events())
            self.assertEqual((date, raised), (DATE, DATE + 1))

    def test_members_come_and_go_and_mistype_a_time(self):
        def kept(row):
            member = int(row["series"][4:])
            return row["time"] < 100 if member >= 90 else row["time"] >= 150 or member < 80

        rows = list(filter(kept, fleet()))
        rows.insert(5000, {"series": "web.1", "time": 90000, "value": 100})
        daemon = self.feed(rows)
        ((date, raised, _),) = gist(daemon.events())
        self.assertEqual((date, raised <= DATE + 2), (DATE, True))
        daemon.ask({"forget": {"series": "web.99"}})
        self.assertEqual([daemon.status("web")[key] for key in ("members", "present")], [99, 90])

    def test_kills_at_random_give_the_events_of_a_replay(self):
        rows, noise = fleet(), random.Random(3)
        daemon = Daemon(self, GROUP, "--set=state.checkpoint_every=20ms", state="state")
        cuts = [0, *sorted(noise.sample(range(len(rows)), 12) + [30150, 30250]), len(rows)]
        for start, end in zip(cuts, cuts[1:]):
            daemon.ask({"ingest": {"observations": rows[start:end]}})
            if noise.random() < 0.5:
                daemon.status()
            daemon.stop(signal.SIGKILL if noise.random() < 0.8 else signal.SIGTERM)
            daemon.start()
        daemon.ask({"settle": {}})
        self.assert_same_events(daemon.events(), self.replay(rows))

    def test_settings_that_cannot_work_are_refused(self):
        for flags, cause in ((["--set=groups=[{name: a, match: b, members: c}]"], "only one"),
                             (["--set=groups=[{name: a}]"], "needs 'name' and 'match'"),
                             (["--set=groups=[{name: a, match: b, wiat: 1}]"], "'wait'")):
            self.assertIn(cause, run("check", *flags, status=2).stderr)
