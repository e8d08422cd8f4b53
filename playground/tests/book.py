"""The built site and its playground in headless Chromium. .ci/book runs this."""

import functools
import json
import os
import re
import subprocess
import threading
import unittest
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from chromium import HOSTILE, PROGRAMS, BrowserTest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

REPOSITORY = Path(__file__).resolve().parents[2]
SITE = REPOSITORY / "target/book"
PLAYGROUND = SITE / "playground/index.html"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Playground(BrowserTest):
    def settle(self):
        """Waits for the run that the address describes."""
        self.browser.execute_async_script("setTimeout(arguments[0])")
        self.wait_until(lambda: self.find("body").get_attribute("aria-busy") == "false")

    def open(self, address=""):
        self.browser.get(f"{PLAYGROUND.as_uri()}#{address}")
        self.settle()

    def address(self):
        return dict(parse_qsl(urlsplit(self.browser.current_url).fragment, keep_blank_values=True))

    def choose(self, name, value):
        Select(self.find(f"[name={name}]")).select_by_visible_text(value)
        self.settle()

    def type(self, name, value):
        self.find(f"[name={name}]").send_keys(Keys.CONTROL, "a", Keys.NULL, value, Keys.ENTER)
        self.settle()

    def preset(self, title):
        self.browser.find_element(By.LINK_TEXT, title).click()
        self.settle()

    def inject(self, source, destination):
        self.find(f"#sources :nth-child({source + 1})").click()
        self.find(f"#destinations :nth-child({destination + 1})").click()
        self.settle()

    def is_in_sight(self, selector):
        script = """
            const {top, bottom} = arguments[0].getBoundingClientRect();
            return top > -1 && bottom < innerHeight + 1;
        """
        return self.browser.execute_script(script, self.find(selector))

    def summary(self):
        self.assertEqual(self.find("#error").text, "")
        return self.texts("#summary")[0]

    def assert_the_command_repeats_the_run(self):
        """Pastes the page's command into a shell, in which the script starts the built hub."""
        script = self.folder / "scripts/run-cluster.sh"
        script.parent.mkdir(exist_ok=True)
        script.write_text(f'#!/bin/sh\nexec "{PROGRAMS}/channel-hub" --spawn "$@" --json\n')
        script.chmod(0o755)
        command = ["bash", "-ec", self.texts("#command")[0]]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual(done.stdout.strip(), self.summary(), done.stderr)

    def test_a_visitor_injects_a_packet_and_reads_why_it_waits(self):
        self.open("algorithm=orchestra")
        self.choose("algorithm", "count-hop")
        self.type("stations", "3")
        self.choose("pattern", "by hand")
        self.click_cell(4, 1)
        self.inject(1, 2)
        self.assertEqual(self.address()["hand"], "4-1-2")
        self.assertEqual(self.find("#whereabouts").text, "Packet 0, for 2, is injected at 1")
        Select(self.find("#speed")).select_by_value("20")
        self.press("Play")
        self.wait_until(lambda: self.find("#play").text == "Play")
        delay = json.loads(self.summary())["delay"]["max"]
        self.assertEqual(self.cursor(), 4 + delay)
        self.assertIn(f"is delivered now, after {delay} rounds", self.find("#whereabouts").text)
        said = []
        while self.cursor() > 4:
            self.keys(Keys.LEFT)
            said += self.texts("#sentences li")
        self.assertIn("I have 1 old packet for 2", " ".join(said))
        self.assertIn("next phase", " ".join(said))
        self.assert_the_command_repeats_the_run()

    def test_the_hand_is_held_to_the_bucket(self):
        self.open("algorithm=k-cycle&stations=6&rate=1/10&burst=2&rounds=300&loss=0.1&hand=")
        self.click_cell(5, 0)
        self.assertIn("allows 2 more", self.find("#bucket").text)
        self.inject(4, 1)
        self.inject(0, 3)
        self.assertIn("is empty", self.find("#bucket").text)
        self.assertEqual(self.texts("#destinations :enabled"), [])
        # There are tokens in round 4, but the later packets need them.
        self.click_cell(4, 0)
        self.inject(0, 1)
        self.assertIn("Not injected", self.find("#bucket").text)
        self.click_cell(13, 0)
        self.assertIn("is empty", self.find("#bucket").text)
        self.click_cell(14, 0)
        self.inject(2, 5)
        self.assertEqual(self.address()["hand"], "5-4-1,5-0-3,14-2-5")
        self.assertIn("Packet 2: injected at 2 for 5 in round 14", self.find("#journey").text)
        self.assert_the_command_repeats_the_run()

        summary = self.summary()
        self.browser.refresh()
        self.settle()
        self.assertEqual(self.summary(), summary)
        self.assertIn("Packet 0: injected at 4 for 1 in round 5", self.find("#journey").text)
        self.browser.back()
        self.wait_until(lambda: self.texts("#summary") not in ([summary], [""]))
        self.assertEqual(json.loads(self.summary())["injected"], 2)
        self.press("Remove all packets")
        self.settle()
        self.assertEqual(json.loads(self.summary())["injected"], 0)

    def test_every_algorithm_and_pattern_gives_the_simulators_summary(self):
        self.open()
        listed = json.loads(self.run_program("channel-lab algorithms --json"))
        algorithms = self.texts("[name=algorithm] option")
        self.assertCountEqual(algorithms, [entry["name"] for entry in listed])
        patterns = self.texts("[name=pattern] optgroup option")
        self.assertIn("feed-sender", patterns)
        runs = [{"algorithm": name, "seed": 2**64 - 1, "burst": 5} for name in algorithms]
        runs += [{"algorithm": name, "loss": "10%", "seed": 2**40 + 7} for name in algorithms]
        runs += [{"pattern": name, "stations": 5} for name in patterns]
        runs += [
            {"algorithm": "adjust-window", "stations": 3, "rounds": 50000},
            {"algorithm": "aloha", "arrivals": "poisson", "parameter": "probability=1/5"},
            {"algorithm": "beacon", "loss": 0.2, "loss-burst": 5, "jam-rate": 0.1, "jam": "random"},
            {
                "algorithm": "tsch-orchestra",
                "radio": "cc2650",
                "fault": "kind=reboot station=2 at=99",
            },
            {"algorithm": "k-subsets", "stations": 64, "claim": "delay <= n^3*log2(n)"},
        ]
        missed = 0
        for settings in runs:
            with self.subTest(**settings):
                self.open(urlencode(settings))
                flags = "".join(f" --{name} '{value}'" for name, value in settings.items())
                printed = self.run_program(f"channel-lab sim --rounds 2000 --json{flags}", None)
                self.assertEqual(self.summary(), printed.strip())
                missed += json.loads(printed)["missed"]
        self.assertGreater(missed, 0)

    def test_the_form_sets_the_address_and_the_command(self):
        self.open("algorithm=orchestra&cap=3&jam-rate=0.01")
        self.choose("algorithm", "k-cycle")
        self.choose("pattern", "one-sink")
        typed = {
            "stations": "7",
            "cap": "4",
            "rate": "1/9",
            "burst": "3",
            "loss": "5%",
            "seed": "9",
        }
        for name, value in typed.items():
            self.type(name, value)
        self.assertIn("jam-rate=0.01", self.find("#others").text)
        self.press("Remove")
        self.settle()
        self.assertEqual(self.address(), {"algorithm": "k-cycle", "pattern": "one-sink", **typed})
        self.assertIn("7 stations, cap 4", self.find("#heading").text)
        self.assert_the_command_repeats_the_run()

    def test_the_presets_show_what_they_say(self):
        self.open()
        self.preset("Orchestra's baton")
        self.assertIn("the baton moves on", self.find("#sentences").text)
        self.assertIn("In round 21 ", self.find("#preset-story").text)
        self.click_cell(21, 0)
        self.assertIn("keeps the baton", self.find("#sentences").text)

        self.preset("Cap 2 is not enough")
        queued = json.loads(self.summary())["queued"]
        self.press("See the queue grow")
        self.type("rounds", "80000")
        self.assertGreater(json.loads(self.summary())["queued"], 1.8 * queued)
        self.choose("algorithm", "orchestra")
        self.assertLess(json.loads(self.summary())["queued"], queued / 2)

        self.preset("A printed bound fails")
        self.assertIn("264", self.find("#preset-story").text)
        self.assertRegex(self.find("#results .table").text, r"= 264 \d+ exceeded")
        delay = re.search(r"with delay (\d+)", self.find("#journey").text)[1]
        self.assertGreater(int(delay), 264)
        self.assertEqual(len(self.texts("#queues .followed")), 1)

    def test_a_stopped_run_says_why_above_its_timeline(self):
        self.open("algorithm=count-hop&loss=0.1")
        self.assertIn("needs every message", self.find("#verdict").text)
        self.assertLess(self.find("#verdict").rect["y"], self.find("#timeline").rect["y"])
        self.choose("algorithm", "beacon")
        self.assertEqual([text[:2] for text in self.texts("#verdict")], ["OK"])

    def test_a_bad_address_gets_a_message(self):
        for settings, phrase in [
            ({"algorithm": "count-hopp"}, "did you mean count-hop"),
            ({"algorithm": HOSTILE}, "--algorithm"),
            ({HOSTILE: "1"}, "has no setting"),
            ({"adversary-command": "true"}, "has no setting"),
            ({"replay": "a.csv"}, "has no setting"),
            ({"algorithm": "orchestra", "cap": "2"}, "needs cap 3"),
            ({"stations": "4096"}, "at most 64 stations"),
            ({"stations": "1" * 40}, "--stations"),
            ({"rounds": "1e12"}, "at most 200,000 rounds"),
            ({"drain": "1e9"}, "at most 200,000 rounds"),
            ({"burst": "1e7"}, "at most 10,000 packets in a burst"),
            ({"rate": "-1"}, "--rate"),
            ({"claim": "(" * 20000}, "too long"),
            ({"hand": HOSTILE}, "must be a round, a source and a destination"),
            ({"hand": "0-1-99"}, "99"),
            ({"hand": "0-1-2,0-1-2,0-1-2"}, "exceeds rate"),
            ({"hand": "0-1-2", "rounds": "9000"}, "at most 2,000 rounds"),
        ]:
            with self.subTest(settings=str(settings)[:60]):
                self.open(urlencode(settings))
                self.assertIn(phrase, self.find("#error").text)
                self.assertFalse(self.find("#run").is_displayed())
                self.assertEqual(self.texts("img"), [])
        self.preset("Orchestra's baton")
        self.assertTrue(self.find("#timeline").is_displayed())

    def test_a_run_that_takes_too_long_is_stopped(self):
        self.open()
        self.browser.execute_script("Simulator.MOST_SECONDS = 0.001")
        self.open("rounds=200000")
        self.assertIn("took over", self.find("#error").text)
        self.browser.execute_script("Simulator.MOST_SECONDS = 20")
        self.open("rounds=10")
        self.assertEqual(json.loads(self.summary())["rounds_completed"], 10)

    def test_a_phone(self):
        self.use_a_phone()
        self.open()
        self.inject(2, 0)
        self.assertTrue(self.is_in_sight("#play"))
        self.press("Play")
        self.assertTrue(self.is_in_sight("#timeline > svg") and self.is_in_sight("#story"))
        self.assertEqual(self.faults_on_a_phone(), [])
        for title in self.texts("#presets a"):
            self.preset(title)
            self.assertEqual(self.faults_on_a_phone(), [], title)

    def test_the_served_book_has_search_and_leads_to_the_playground(self):
        handler = functools.partial(QuietHandler, directory=SITE.parent)
        server = self.enterContext(ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.addCleanup(server.shutdown)
        self.browser.delete_network_conditions()
        self.addCleanup(self.browser.set_network_conditions, offline=True, latency=0, throughput=0)
        home = f"http://127.0.0.1:{server.server_port}/book/"
        self.browser.get(f"{home}?search=baton")
        self.wait_until(lambda: "Orchestra" in "".join(self.texts("[id$=searchresults] a")))
        self.browser.get(home)
        self.browser.find_element(By.LINK_TEXT, "Open the playground").click()
        self.settle()
        self.assertEqual(json.loads(self.summary())["algorithm"], "count-hop")


class Files(unittest.TestCase):
    def test_the_playground_is_under_3_mb(self):
        self.assertLess(sum(path.stat().st_size for path in PLAYGROUND.parent.iterdir()), 3e6)

    def test_the_script_says_what_to_install(self):
        folders = os.environ["PATH"].split(os.pathsep)
        path = os.pathsep.join(it for it in folders if not Path(it, "mdbook").exists())
        script = REPOSITORY / "scripts/book.sh"
        done = subprocess.run(script, env={"PATH": path}, capture_output=True, check=False)
        self.assertEqual(done.returncode, 2)
        self.assertIn(b"cargo install --locked mdbook", done.stderr)


if __name__ == "__main__":
    unittest.main(verbosity=2)
