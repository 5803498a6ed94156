"""The web page in headless Chromium, against the real daemon."""
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness import DATA, WITH_HTTP, Case, Daemon, run, stepping, wait_until
from test_groups import GROUP, fleet

TAG = "</script><img src=x onerror=\"document.title='run'\">"


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", "window-size=1400,900",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root without it.
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


class Page(Case):
    @classmethod
    def setUpClass(cls):
        cls.browser = open_browser()
        cls.addClassCleanup(cls.browser.quit)

    def find(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def wait_for(self, element, text):
        wait_until(lambda: text in self.find(f"#{element}")[0].text)

    def assert_drawn_with_the_tag_as_text(self):
        self.wait_for("name", TAG)
        self.assertTrue(self.find("#chart canvas"))
        self.assertEqual((self.find("img"), self.browser.title), ([], "breakwatch"))
        logged = self.browser.get_log("browser")
        self.assertEqual([entry for entry in logged if entry["source"] != "network"], [])

    def test_a_group_is_a_heat_map_of_its_members(self):
        daemon = Daemon(self, WITH_HTTP, GROUP)
        daemon.send(fleet())
        self.browser.get(daemon.url)
        self.wait_for("group", "of the 100 series in web moved at 300")
        self.assertEqual(len(self.find("#group canvas")), 100)
        self.browser.execute_script("location.hash = 'web.1'")
        self.wait_for("name", "web.1")
        self.assertFalse(self.find("#group")[0].is_displayed())

    def test_a_break_arrives_live_and_a_tag_stays_text(self):
        daemon = Daemon(self, WITH_HTTP)
        self.browser.get(daemon.url)
        self.wait_for("connection", "live")
        self.wait_for("placeholder", "No series yet")
        rows = stepping(TAG, 0)
        daemon.send(rows[:100])
        self.wait_for("verdict", "No break so far")
        daemon.send(rows[100:])
        self.wait_for("events", f"The level of {TAG} rose")
        self.wait_for("verdict", f"Shocks to {TAG} fade")
        self.wait_for("series", "segmented trend · 1 break")
        for text in ("100 to 100", "shiryaev roberts", "Evidence for the verdict"):
            self.wait_for("sections", text)
        self.assert_drawn_with_the_tag_as_text()
        daemon.stop()
        self.wait_for("connection", "not connected")

    def test_ten_thousand_series_behind_a_token_are_searched_and_not_all_listed(self):
        token = "0123456789abcdef"
        daemon = Daemon(self, WITH_HTTP, f"--set=security.token_file={self.write('t', token)}")
        daemon.send([{"series": f"s{number}", "value": 1} for number in range(10000)])
        self.browser.get(daemon.url)
        wait_until(self.find("#token")[0].is_displayed)
        self.find("#token")[0].send_keys(token + "\n")
        self.wait_for("matches", "100 of 10,000 series")
        self.assertEqual(len(self.find("#series li")), 100)
        self.find("#search")[0].send_keys("S9876")
        wait_until(lambda: len(self.find("#series li")) == 1)
        self.find("#series a")[0].click()
        self.wait_for("name", "s9876")

    def test_analyze_writes_the_page_as_one_file(self):
        quoted = '"%s"' % TAG.replace('"', '""')
        table = self.write("t.csv", (DATA / "nile.csv").read_text().replace("flow", quoted))
        run("analyze", table, "--html", self.folder / "report.html")
        self.browser.get((self.folder / "report.html").as_uri())
        self.wait_for("sections", "1899")
        self.assert_drawn_with_the_tag_as_text()
        self.assertEqual(self.find("[src], link[rel=stylesheet]"), [])
        self.assertIn("overwrite", run("analyze", table, "--html", table, status=2).stderr)
