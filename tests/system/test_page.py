"""The web page in headless Chromium, at a desktop's and a phone's width."""
import os
import random
import shutil
import signal

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import (DATA, WITH_HTTP, Case, Daemon, fetch, reserve_port, run, stepping,
                     wait_until)
from test_groups import DATE, GROUP, dozen, outage

TAG = "</script><img src=x onerror=\"document.title='run'\">"
NGINX = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", "window-size=1400,900",
                 "blink-settings=primaryHoverType=2,availableHoverTypes=2",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root without it.
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


def noisy(name, length, level=lambda t: 100, start=0):
    noise = random.Random(name)
    rows = [{"series": name, "time": t, "value": noise.gauss(level(t), 1)} for t in range(length)]
    return rows[start:]


class Desktop(Case):
    WIDTH = 1280

    @classmethod
    def setUpClass(cls):
        cls.browser = open_browser()
        cls.addClassCleanup(cls.browser.quit)
        cls.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": cls.WIDTH, "height": 800, "deviceScaleFactor": 1, "mobile": False})

    def tearDown(self):
        self.browser.get("about:blank")
        logged = self.browser.get_log("browser")
        self.assertEqual([entry for entry in logged if entry["source"] != "network"], [])

    def js(self, code, *arguments):
        return self.browser.execute_script(code, *arguments)

    def find(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        return self.js("return [...document.querySelectorAll(arguments[0])]"
                       ".filter((one) => one.offsetParent).map((one) => one.innerText)", selector)

    def wait_for(self, element, text):
        wait_until(lambda: text in "".join(self.texts(f"#{element}")))

    def click(self, selector):
        wait_until(lambda: self.texts(selector))
        self.js("document.querySelector(arguments[0]).scrollIntoView({block: 'center'})", selector)
        self.find(selector)[0].click()

    def type(self, element, text):
        wait_until(self.find(f"#{element}")[0].is_displayed)
        self.find(f"#{element}")[0].clear()
        self.find(f"#{element}")[0].send_keys(text)

    def show(self, daemon, name=""):
        self.browser.get(f"{daemon.url}/#{name}")
        self.wait_for("connection", "live")

    def picture(self):
        return self.js("return document.querySelector('#chart canvas').toDataURL()")

    def assert_drawn_with_the_tag_as_text(self):
        self.wait_for("name", TAG)
        self.assertTrue(self.find("#chart canvas"))
        self.assertEqual((self.find("img"), self.browser.title), ([], f"{TAG} · breakwatch"))

    def test_the_first_screen_is_the_open_incidents_worst_first_with_members_folded(self):
        daemon = Daemon(self, WITH_HTTP, GROUP, "--set=false_alarm_every=1e5")
        daemon.send(dozen(outage, DATE + 10) + noisy("a.healthy", 310)
                    + noisy("b.over", 310, lambda t: 200 if t == 250 else 100)
                    + noisy("zz.worst", 310, lambda t: 500 if t > 300 else 100))
        self.show(daemon)
        self.wait_for("overview", "2 open incidents")
        self.assertEqual(sorted(self.texts("#open strong")), ["web", "zz.worst"])
        self.wait_for("open", "5 times as high")
        wait_until(lambda: len(self.find("#open svg polyline")) == 2)
        self.assertIn("b.over", self.texts("ul.closed")[0])
        self.click(".fold")
        wait_until(lambda: len(self.texts("#open strong")) == 10)
        self.click("[data-accept=web]")
        self.browser.switch_to.alert.accept()
        wait_until(lambda: self.texts("#open strong") == ["zz.worst"])
        self.click("#open a")
        self.wait_for("health", "Critical: 5 times as high")
        self.assertEqual(self.texts("#key li")[1:3], ["expected range", "incident"])
        view = daemon.http("/api/v1/series/zz.worst")[1]
        self.assertAlmostEqual(view["expected"][-1], 100, delta=1)
        self.assertAlmostEqual(view["upper"][200] - view["lower"][200], 6, delta=1.5)

    def test_a_break_arrives_live_and_a_tag_stays_text(self):
        daemon = Daemon(self, WITH_HTTP)
        self.show(daemon)
        self.wait_for("placeholder", "No series yet")
        rows = stepping(TAG, 0)
        daemon.send(rows[:100])
        self.wait_for("overview", "All is well")
        self.click("#series a")
        self.wait_for("health", "Well now")
        daemon.send(rows[100:])
        self.wait_for("events", f"The level of {TAG} rose")
        self.wait_for("verdict", f"Shocks to {TAG} fade")
        self.wait_for("series", "segmented trend · 1 break")
        for text in ("100 to 100", "shiryaev roberts", "Evidence for the verdict"):
            self.wait_for("sections", text)
        self.assert_drawn_with_the_tag_as_text()
        self.assertIn("forecast, with its 90% band", self.texts("#key li"))
        self.assertEqual(self.js("""return [document.documentElement, main,
            ...document.querySelectorAll('#sections .card')]
            .filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.innerText)"""), [])

    def test_a_token_that_will_not_do_says_why_and_a_user_can_sign_out(self):
        tokens = {"token_file": "0123456789abcdef", "read_token_file": "r" * 16,
                  "feed_token_file": "f" * 16}
        daemon = Daemon(self, WITH_HTTP, *(f"--set=security.{key}={self.write(key, token)}"
                                           for key, token in tokens.items()))
        daemon.send(stepping("a", 0))
        self.browser.get(daemon.url)
        for token, reason in (("nonsense", "wrong"), ("f" * 16, "may only send"),
                              ("“0123456789abcdef”", "curly quote")):
            self.type("token", token + "\n")
            self.wait_for("refusal", reason)
        for token, buttons in (("r" * 16, []), (tokens["token_file"], ["Accept"])):
            self.type("token", token + "\n")
            self.wait_for("overview", "1 open incident")
            self.assertEqual(self.texts(".accept"), buttons)
            self.click("#sign-out")
            wait_until(lambda: self.texts("#sign-in") and not self.texts("#panes"))

    def test_many_series_are_searched_and_their_ready_events_hide_nothing(self):
        daemon = Daemon(self, WITH_HTTP, GROUP)
        daemon.send(dozen(outage))
        daemon.send([{"series": f'm{{job="j{number % 3}",n="s{number}"}}', "value": 1}
                     for number in range(1500) for _ in range(40)])
        self.show(daemon, "web")
        self.wait_for("matches", "100 of 1,512 series")
        self.wait_for("events", "8 of the 12 series in web")
        self.wait_for("group", "Who moved last time")
        for search, found in (("  S149   j1 ", "3 series"), ("web.1*", "3 series"),
                              ('{job="j2", n=~"s1."}', "3 series"), ("nothing", "No series match")):
            self.type("search", search)
            wait_until(lambda: self.texts("#matches")[0].startswith(found))  # noqa: B023
            self.type("search", "m")
            self.wait_for("matches", "1,500")
        self.js("location.hash = ''")
        self.assertNotIn("No series yet", self.texts("main")[0])
        self.js("kinds.value = ''; kinds.dispatchEvent(new Event('input'))")
        wait_until(lambda: len(self.find("#events li")) == 100)
        self.click("#older")
        wait_until(lambda: len(self.find("#events li")) == 200)
        self.type("search", "web.3")
        self.wait_for("feed-end", "start of the log")
        self.assertIn("Monitoring web.3", self.texts("#events li")[-1])

        self.type("search", "j0")
        self.wait_for("matches", "500 series")
        self.click("#series li:last-child a")
        self.wait_for("name", "j0")
        self.assertTrue(0 <= self.js("return byId('name').getBoundingClientRect().top") < 400)

    def test_a_break_outlasts_outliers_but_not_a_reset_or_an_empty_restart(self):
        daemon = Daemon(self, f"--set=listen.http=127.0.0.1:{reserve_port(self)}",
                        "--set=false_alarm_every=1000", "--set=min_change=15")
        # Spikes that came more often would be learnt as a habit.
        rows = noisy("a", 420_000, level=lambda t: 30 * (t >= 100) + 1e4 * (t % 2000 == 1995))
        for start in range(0, len(rows), 15_000):
            daemon.send(rows[start:start + 15_000])
        self.assertGreater(len(daemon.events("--kind", "outlier")), 200)
        self.assertIn(100, [event.get("break_index")
                            for event in daemon.http("/api/v1/series/a")[1]["events"]])
        daemon.run("reset", "a")
        daemon.send(stepping("a", 0))
        self.show(daemon, "a")
        self.wait_for("sections", "rose from")
        daemon.run("reset", "a")
        daemon.send(noisy("a", 150, lambda t: 0)[:104])
        self.wait_for("health", "as of 103")
        self.assertNotIn("at 100", self.texts("#sections")[0])
        self.wait_for("events", "rose from")
        daemon.stop()
        daemon.start()
        self.wait_for("feed-end", "No such event")
        self.assertEqual(self.find("#events li"), [])

    def test_a_restart_behind_nginx_and_a_frozen_daemon_show_a_plain_banner(self):
        inner, outer = reserve_port(self), reserve_port(self)
        daemon = Daemon(self, f"--set=listen.http=127.0.0.1:{inner}")
        folders = "".join(f"{kind}_temp_path .; " for kind in (
            "client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        config = self.write("nginx.conf", f"""daemon off; master_process off; pid pid; events {{}}
            http {{ access_log off; {folders} server {{ listen 127.0.0.1:{outer}; location / {{
                proxy_pass http://127.0.0.1:{inner}; proxy_set_header Host $http_host; }} }} }}""")
        self.start(NGINX, "-p", self.folder, "-c", config, "-e", "stderr")

        def answers():
            try:
                return fetch(f"http://127.0.0.1:{outer}/healthz").close() or True
            except OSError:
                return False
        wait_until(answers)
        self.browser.get(f"http://127.0.0.1:{outer}/")
        self.wait_for("connection", "live")
        daemon.stop()
        self.wait_for("trouble", "The daemon does not answer (the proxy says 502).")
        daemon.start()
        wait_until(lambda: not self.texts("#trouble"))
        daemon.process.send_signal(signal.SIGSTOP)
        self.wait_for("trouble", "The daemon does not answer. What you see is as of")
        self.wait_for("connection", "not connected")

    def test_live_updates_keep_the_zoom_the_selection_and_the_focus(self):
        daemon = Daemon(self, WITH_HTTP, "--set=history=200")
        daemon.send(noisy("m", 300) + noisy("z", 50))
        self.show(daemon, "m")
        self.wait_for("health", "as of 299")
        self.js("""drawn.graph.updateOptions({dateWindow: [100, 150]});
                   getSelection().selectAllChildren(byId('name'));
                   document.querySelector('#series li:last-child a').focus()""")
        daemon.send(noisy("m", 320, start=300) + noisy("a", 50))
        self.wait_for("health", "as of 319")
        self.wait_for("matches", "3 series")
        self.assertEqual(self.js("""return [drawn.graph.xAxisRange(), `${getSelection()}`,
                                            document.activeElement.hash]"""),
                         [[80, 130], "m", "#z"])

        self.js("byId('series').scrollIntoView()")
        webdriver.ActionChains(self.browser).move_to_element(self.find("#series a")[0]).perform()
        self.js("lastInput = 0")
        daemon.send(noisy("0", 50))
        self.wait_for("matches", "4 series")
        self.assertEqual(self.texts("#series a")[0][0], "a")
        self.js("scrollTo(0, 0)")
        webdriver.ActionChains(self.browser).move_to_element(self.find("h1")[0]).perform()
        wait_until(lambda: self.texts("#series a")[0][0] == "0")

    def test_a_chart_lets_a_finger_scroll_and_follows_dark_mode_and_the_calendar(self):
        daemon = Daemon(self, WITH_HTTP, "--set=season=12")
        noise = random.Random(0)
        daemon.send([{"series": "m", "unix_micros": (1_500_000_000 + t * 604_800) * 1_000_000,
                      "value": noise.gauss(10 * (t % 12), 1)} for t in range(200)])
        self.show(daemon, "m")
        self.wait_for("health", "Well now")
        for label in self.texts(".dygraph-axis-label-x"):
            self.assertRegex(label, r"^20\d\d-")
        self.assertEqual(self.js("return drawn.graph.getOption('strokeWidth', 'forecast')"), 0)
        light = self.picture()
        self.assertEqual(self.js("""const target = document.querySelector('#chart canvas + canvas');
            return ['touchstart', 'touchmove', 'touchend'].map((kind, step) => target.dispatchEvent(
                new TouchEvent(kind, {bubbles: true, cancelable: true, touches: step == 2 ? [] : [
                    new Touch({identifier: 1, target, pageX: 99, pageY: 300 - 90 * step})]})))"""),
                         [True] * 3)
        self.assertEqual(self.picture(), light)
        self.addCleanup(self.browser.execute_cdp_cmd, "Emulation.setEmulatedMedia", {})
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": "dark"}]})
        wait_until(lambda: self.js("return drawn.graph.getColors()[1]") == "#e4e8ee")

    def test_a_group_names_and_marks_its_movers_long_after_and_shows_what_is_missing(self):
        daemon = Daemon(self, WITH_HTTP, "--set=groups=[{name: web, match: 'load*'}]")
        name = 'load{{job="shop",pod="p{}",zone="z"}}'.format
        rows = dozen(lambda t, member, value: None if member == 11 and t > 600 else
                     outage(t, member, value), rounds=650, name=name)
        daemon.send(rows[:12 * (DATE + 10)] + noisy("web", 50))
        self.show(daemon, "group/web")
        self.wait_for("group", "8 of the 12 series in web have been at zero")
        self.assertEqual(self.js("return getComputedStyle(document.querySelector('.strips i'))"
                                 ".borderLeftWidth"), "2px")
        daemon.send(rows[12 * (DATE + 10):])
        self.wait_for("group", "650 rounds")
        self.assertEqual(sorted(self.texts(".labels .moved")), [f'pod="p{n}"' for n in range(8)])
        self.assertEqual(len(self.find("#group canvas")), 12)
        stripes = self.js("""const strip = [...document.querySelectorAll('.strips canvas')]
                .find((one) => one.dataset.key.includes('p11'));
            const {data} = strip.getContext('2d').getImageData(127, 0, 1, 2);
            return [data[3] > 0, data[7] > 0]""")
        self.assertEqual(stripes, [True, False])
        self.click("#series a[href='#web']")
        self.wait_for("name", "web")
        self.assertFalse(self.texts("#group"))

    def test_analyze_writes_the_page_as_one_file_that_tells_what_it_could_not_do(self):
        quoted = '"%s"' % TAG.replace('"', '""')
        lines = (DATA / "nile.csv").read_text().replace("flow", quoted).splitlines()
        table = self.write("t.csv", f"{lines[0]},bad\n" + "".join(f"{line},-1\n"
                                                                  for line in lines[1:]))
        run("analyze", table, "--log", "--html", self.folder / "report.html", status=1)
        self.browser.get((self.folder / "report.html").as_uri())
        self.wait_for("sections", "1899")
        self.assert_drawn_with_the_tag_as_text()
        self.assertEqual(self.find("[src], link[rel=stylesheet]"), [])
        self.js("dispatchEvent(new Event('beforeprint'))")
        self.assertEqual(self.js("return drawn.graph.width_"), 640)
        self.js("dispatchEvent(new Event('afterprint'))")
        self.wait_for("summary", "1 series could not be analyzed")
        self.click("#series a[href='#bad']")
        self.wait_for("placeholder", "cannot analyze")
        self.assertIn("overwrite", run("analyze", table, "--html", table, status=2).stderr)

        run("analyze", DATA / "us_macro.csv", "--html", self.folder / "macro.html")
        self.browser.get((self.folder / "macro.html").as_uri())
        self.wait_for("series", "break")
        counts = self.js("return JSON.parse(report.textContent).series.map(({analysis}) => "
                         "analysis.breaks.map((one) => one.significant))")
        self.assertIn(False, sum(counts, []))
        self.assertEqual([int(note.split()[-2]) for note in self.texts("#series small")],
                         list(map(sum, counts)))


class Phone(Desktop):
    WIDTH = 375
