"""The pages in headless Chromium, used with a mouse and keys. .ci/browser runs this."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

PROGRAMS = Path(os.environ["PROGRAMS"]).resolve()
SCREENSHOTS = os.environ.get("SCREENSHOTS")
RELAYS = "--algorithm k-cycle --stations 9 --rate 0.15 --rounds 9000"
HOSTILE = "</script><img src=x onerror=alert(1)><!--&lt;"
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def drawn(svg):
    """What a picture shows: each element's tag and text, and then its attributes."""
    root = ElementTree.fromstring(svg)
    yield "size", "", {"viewBox": root.get("viewBox")}
    for element in list(root.iter())[1:]:
        # The script also names what it must find again, and leaves empty paths in.
        attributes = {k: v for k, v in element.attrib.items() if k not in ("id", "class")}
        if not element.tag.endswith("path") or attributes.get("d"):
            yield element.tag, element.text, attributes


class Pages(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        options = webdriver.ChromeOptions()
        # Chromium's sandbox does not start for root, as in a container.
        for flag in ["headless", "no-sandbox", "disable-dev-shm-usage"]:
            options.add_argument(f"--{flag}")
        options.add_argument("--window-size=1240,1100")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        downloads = {"download.default_directory": str(cls.folder)}
        options.add_experimental_option("prefs", downloads)
        service = Service(shutil.which("chromedriver"))
        cls.browser = webdriver.Chrome(service=service, options=options)
        cls.addClassCleanup(cls.browser.quit)
        cls.browser.set_network_conditions(offline=True, latency=0, throughput=0)

    def tearDown(self):
        if SCREENSHOTS:
            self.browser.save_screenshot(f"{SCREENSHOTS}/{self._testMethodName}.png")
        self.assertEqual(self.browser.get_log("browser"), [])

    def run_program(self, command, status=0):
        program, *arguments = shlex.split(command)
        done = subprocess.run(
            [PROGRAMS / program, *arguments],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual(done.returncode, status, done.stderr)

    def open(self, command, status=0):
        self.run_program(f"{command} page.html", status)
        self.browser.get((self.folder / "page.html").as_uri())

    def simulate(self, flags, status=0):
        """Opens a run's page, and returns its trace's rounds."""
        self.open(f"channel-lab sim {flags} --trace trace --report", status)
        lines = (self.folder / "trace").read_text().splitlines()
        return [json.loads(line) for line in lines[1:-1]]

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        found = self.browser.find_elements(By.CSS_SELECTOR, selector)
        return [element.get_attribute("textContent") for element in found]

    def press(self, label):
        self.browser.find_element(By.XPATH, f"//button[.='{label}']").click()

    def ticks(self):
        return [int(text.replace(",", "")) for text in self.texts("#timeline .tick")]

    def place(self, round_, station):
        """Where a cell is on the screen, going by the axes' labels."""
        script = """
            const [round, station] = arguments;
            const svg = document.querySelector("#timeline > svg");
            svg.scrollIntoView({block: "center"});
            const middle = (it) => {
              const box = it.getBoundingClientRect();
              return [box.x + box.width / 2, box.y + box.height / 2];
            };
            const [a, b] = [...svg.querySelectorAll(".tick")].map(
              (it) => [Number(it.textContent.replaceAll(",", "")), middle(it)[0]]);
            const row = [...svg.querySelectorAll("[text-anchor=end]")].find(
              (it) => it.textContent.split(/\\s/).at(-1) === String(station));
            return [a[1] + (round - a[0]) * (b[1] - a[1]) / (b[0] - a[0]), middle(row)[1]];
        """
        return [round(it) for it in self.browser.execute_script(script, round_, station)]

    def point(self, round_, station):
        """Moves the pointer to a cell, and returns what the page says of it."""
        actions = ActionChains(self.browser, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(*self.place(round_, station))
        actions.perform()
        return self.find("#tip").text

    def save(self, figure):
        """Presses a figure's button, and returns the saved file's texts."""
        path = self.folder / f"{figure}.svg"
        path.unlink(missing_ok=True)
        self.find(f"#{figure} .save").click()
        WebDriverWait(self.browser, 60).until(lambda _: path.exists() and path.stat().st_size)
        root = ElementTree.parse(path).getroot()
        self.assertEqual(root.tag, "{http://www.w3.org/2000/svg}svg")
        return list(root.itertext())

    def assert_same_picture(self, one, other):
        """Coordinates have one decimal, which Rust and JavaScript may round differently."""
        for mine, theirs in zip(drawn(one), drawn(other), strict=True):
            self.assertEqual(mine[:2], theirs[:2])
            self.assertEqual(mine[2].keys(), theirs[2].keys())
            for name, value in mine[2].items():
                expected = theirs[2][name]
                if value.startswith("#"):
                    self.assertEqual(value, expected)
                self.assertEqual(NUMBER.split(value), NUMBER.split(expected))
                for a, b in zip(NUMBER.findall(value), NUMBER.findall(expected), strict=True):
                    self.assertAlmostEqual(float(a), float(b), delta=0.11, msg=(mine[:2], name))

    def test_the_script_draws_what_the_still_pictures_show(self):
        names = "a-rather-long-name-of-a-sensor,gate"
        rows = "".join(f"{round_},{names}\n{round_},gate,b\n" for round_ in range(0, 200, 10))
        (self.folder / "named.csv").write_text("round,source,destination\n" + rows)
        impaired = "--algorithm beacon --stations 5 --rate 0.5 --loss 0.2 --jam-rate 0.05"
        faults = "--fault 'kind=outage station=1 at=9 for=30' --fault 'kind=reboot station=2 at=50'"
        for flags in [
            RELAYS,
            "--replay named.csv",
            "--pattern starve --rounds 900",
            "--algorithm aloha --stations 200 --rate 1 --burst 90 --rounds 300",
            f"{impaired} {faults} --rounds 500",
            f"--algorithm tdma --flow 'source=2 destination=1 start=20' {faults} --rounds 200",
        ]:
            self.simulate(f"{flags} --report-from 30 --report-to 170")
            self.run_program("channel-lab report trace --svg stills --from 30 --to 170")
            titles = {
                "start": "The start",
                "worst": "The worst packet",
                "chosen": "The chosen rounds",
            }
            for name, title in titles.items():
                with self.subTest(flags=flags, window=name):
                    self.press(title)
                    script = "return new XMLSerializer().serializeToString(arguments[0])"
                    live = self.browser.execute_script(script, self.find("#timeline > svg"))
                    still = (self.folder / f"stills/timeline-{name}.svg").read_text()
                    self.assert_same_picture(live, still)

    def test_hover_gives_the_message(self):
        rounds = self.simulate("--rounds 3000")
        self.assertTrue(self.find("#verdict").text.startswith("OK"))
        for line in rounds[70:75]:
            sender = line["transmit"][0]
            tip = self.point(line["round"], sender)
            self.assertIn(f"Round {line['round']}, season", tip)
            self.assertIn(f"Station {sender}: transmitting", tip)
            self.assertIn(f"Control words: {str(line['control'])[1:-1]}", tip)
            self.assertIn(f"packet {line['packet']} " if "packet" in line else "no packet", tip)
        off = next(it for it in range(8) if it not in rounds[75]["on"])
        self.assertIn(f"Station {off}: off", self.point(75, off))

    def test_zoom_and_pan(self):
        self.simulate("--rounds 3000")
        self.assertEqual(self.ticks(), [0, 20, 40, 60, 80])
        self.point(60, 3)
        origin = ScrollOrigin.from_viewport(*self.place(60, 3))
        ActionChains(self.browser).scroll_from_origin(origin, 0, -400).perform()
        WebDriverWait(self.browser, 60).until(lambda _: 55 in self.ticks())
        self.assertIn("Round 60,", self.find("#tip").text)

        before, width = self.ticks(), self.place(70, 3)[0] - self.place(60, 3)[0]
        drag = ActionChains(self.browser).click_and_hold().move_by_offset(-width, 0)
        drag.release().perform()
        self.assertEqual(self.ticks(), [tick + 10 for tick in before])
        self.assertEqual(self.find("#journey").text, "")

        self.press("Show all")
        self.assertEqual(self.ticks(), [0, 500, 1000, 1500])
        ActionChains(self.browser).click(self.find("#timeline > svg")).send_keys("+").perform()
        self.assertEqual(self.ticks(), [600, 800, 1000, 1200, 1400])

    def test_a_click_follows_a_packet_through_its_relays(self):
        rounds = self.simulate(RELAYS)
        first = next(line for line in rounds if line["outcome"] == "adopted")
        self.point(first["round"], first["adopter"])
        ActionChains(self.browser).click().perform()
        *relays, last = [it for it in rounds if it.get("packet") == first["packet"]]
        journey = self.find("#journey").text
        self.assertIn(f"Packet {first['packet']}: injected", journey)
        for line in relays:
            self.assertIn(f"adopted by {line['adopter']} in {line['round']};", journey)
        self.assertIn(f"delivered in {last['round']},", journey)
        self.assertGreater(self.find("#way").size["height"], 20)

    def test_the_worst_packet_and_a_typed_one(self):
        self.simulate(f"{RELAYS} --report-from 5000")
        self.assertEqual(self.ticks()[0], 5000)
        self.find("#follow").send_keys("7", Keys.ENTER)
        self.assertIn("Packet 7: injected", self.find("#journey").text)
        self.assertLess(self.ticks()[0], 100)
        self.find("#follow").send_keys("777777", Keys.ENTER)
        self.assertIn("is not in the rounds", self.find("#journey").text)
        self.press("The worst packet")
        self.assertIn(f"with delay {self.texts('dd b')[2]}.", self.find("#journey").text)

    def test_figures_are_saved(self):
        self.simulate("--rounds 3000")
        self.assertIn("bound 2n³+β = 1,025", self.save("queue"))
        self.assertIn("season", self.save("timeline"))

    def test_collisions(self):
        rounds = self.simulate("--algorithm aloha --stations 6 --rate 0.5 --burst 9 --rounds 500")
        line = next(line for line in rounds if line["outcome"] == "collision")
        tip = self.point(line["round"], line["transmit"][0])
        self.assertIn(f"collided\n{len(line['transmit'])} stations collide", tip)

    def test_an_imperfect_channel(self):
        rounds = self.simulate(
            "--algorithm beacon --stations 5 --rate 0.5 --rounds 500 --loss 0.2 --jam-rate 0.05 "
            "--queue-capacity 2 --fault 'kind=reboot station=2 at=40 for=9'"
        )
        line = next(line for line in rounds if "missed" in line)
        tip = self.point(line["round"], line["missed"][0])
        self.assertIn("missed it", tip)
        self.assertIn(f"The channel: missed by {line['missed'][0]}", tip)
        line = next(line for line in rounds if line["outcome"] == "jammed")
        self.assertIn("The round is jammed", self.point(line["round"], line["on"][0]))
        self.assertIn("goes down", self.point(40, 2))
        line = next(line for line in rounds if line["round"] == 40)
        self.find("#follow").clear()
        self.find("#follow").send_keys(str(line["drop"][0][0]), Keys.ENTER)
        self.assertIn("lost in a reboot in 40", self.find("#journey").text)

    def test_the_most_stations(self):
        rounds = self.simulate("--algorithm k-cycle --stations 4096 --rounds 3000 --report-to 19")
        self.assertIn("listening", self.point(5, rounds[5]["on"][0]))
        for label in ["The start", "Show all", "The worst packet", "Show all"]:
            self.press(label)

    def test_a_stopped_run_and_an_empty_one(self):
        self.simulate("--queue-limit 90", 3)
        self.assertIn("more than 90 packets", self.find("#verdict").text)
        (self.folder / "head").write_text((self.folder / "trace").read_text().splitlines()[0])
        self.open("channel-lab report head --out")
        self.assertIn("No round was played", self.find("main").text)

    def test_a_cluster_writes_the_simulators_page(self):
        self.run_program(f"channel-lab sim {RELAYS} --report sim.html")
        self.open(f"channel-hub --spawn {RELAYS} --report")
        pages = [(self.folder / name).read_bytes() for name in ["sim.html", "page.html"]]
        self.assertTrue(pages[0] == pages[1])

    def test_names_in_a_run_stay_text(self):
        rows = "".join(f"{it},{HOSTILE},b\n{it},b,c\n" for it in range(0, 200, 10))
        (self.folder / "<b>.csv").write_text("round,source,destination\n" + rows)
        self.simulate("--replay <b>.csv")
        trace = self.folder / "trace"
        *lines, _summary = trace.read_text().splitlines()
        text = "\n".join(lines).replace('"season"', json.dumps(HOSTILE + "\x01"))
        trace.write_text(text.replace('"orchestra"', json.dumps(HOSTILE)))
        self.open("channel-lab report trace --out")
        self.assertIn(HOSTILE, self.find("h1").text)
        self.assertIn("Traffic <b>.csv", self.find("#setting").text)
        tips = [self.point(20, station) for station in range(3)]
        self.assertIn(f"Round 20, {HOSTILE}", tips[0])
        self.assertIn(f"({HOSTILE})", "".join(tips))
        self.assertEqual(self.texts("img, #setting b ~ b"), [])
        self.assertTrue(any("</script>" in text for text in self.save("rounds")))
        self.assertTrue(any("&lt;" in text for text in self.save("timeline")))

    def test_names_in_a_sweep_stay_text(self):
        about = {
            "format": 1,
            "name": HOSTILE,
            "x": "rate",
            "y": "mean_delay",
            "varied": [],
        }
        (self.folder / "sweep.json").write_text(json.dumps(about))
        rows = f"algorithm,rate,mean_delay\n{HOSTILE},0.1,5\n{HOSTILE},0.2,7\n"
        (self.folder / "means.csv").write_text(rows)
        self.open("channel-lab report . --out")
        self.assertEqual(self.find("h1").text, HOSTILE)
        self.assertEqual(self.texts("img"), [])
        self.assertIn(HOSTILE[:39] + "…", self.save("mean_delay-by-rate"))


if __name__ == "__main__":
    unittest.main(verbosity=2)
