"""Headless Chromium and the built programs, for the tests of pages and of the playground."""

import os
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
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

PROGRAMS = Path(os.environ["PROGRAMS"]).resolve()
SCREENSHOTS = os.environ.get("SCREENSHOTS")
HOSTILE = "</script><img src=x onerror=alert(1)><!--&lt;"


class BrowserTest(unittest.TestCase):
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
        """Returns what the program prints. It must end with `status`, unless that is None."""
        program, *arguments = shlex.split(command)
        done = subprocess.run(
            [PROGRAMS / program, *arguments],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        )
        if status is not None:
            self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout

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
            svg.scrollIntoView({block: "nearest"});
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
        return self.find("#story").text

    def save(self, figure):
        """Presses a figure's button, and returns the saved file's texts."""
        path = self.folder / f"{figure}.svg"
        path.unlink(missing_ok=True)
        self.find(f"#{figure} .save").click()
        self.wait_until(lambda: path.exists() and path.stat().st_size)
        root = ElementTree.parse(path).getroot()
        self.assertEqual(root.tag, "{http://www.w3.org/2000/svg}svg")
        return list(root.itertext())

    def wait_until(self, condition):
        WebDriverWait(self.browser, 60, poll_frequency=0.05).until(lambda _: condition())

    def click_cell(self, round_, station):
        self.point(round_, station)
        ActionChains(self.browser, duration=0).click().perform()

    def keys(self, *keys, shift=False):
        actions = ActionChains(self.browser)
        if shift:
            actions.key_down(Keys.SHIFT)
        actions.send_keys(*keys).key_up(Keys.SHIFT).perform()

    def cursor(self):
        """The round that the timeline's cursor is in."""
        return int(self.find("#position").get_attribute("value"))

    def use_a_phone(self):
        screen = {"width": 390, "height": 844, "deviceScaleFactor": 1, "mobile": True}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.addCleanup(self.browser.execute_cdp_cmd, "Emulation.clearDeviceMetricsOverride", {})

    def faults_on_a_phone(self):
        """What sticks out of the screen, and the pictures' texts that are tiny or cut off."""
        script = """
            const faults = document.documentElement.scrollWidth > 390 ? ["the page overflows"] : [];
            for (const text of document.querySelectorAll("figure svg text")) {
              const box = text.getBoundingClientRect();
              if (!box.width) continue;
              const frame = text.closest("svg[role=img]").getBoundingClientRect();
              const size = parseFloat(getComputedStyle(text).fontSize);
              const {a, b} = text.getScreenCTM();
              if (size * Math.hypot(a, b) < 10.9) faults.push(`tiny: ${text.textContent}`);
              if (box.left < frame.left - 1 || box.right > frame.right + 1) {
                faults.push(`cut off: ${text.textContent}`);
              }
            }
            return faults;
        """
        return self.browser.execute_script(script)
