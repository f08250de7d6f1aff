"""The report in a real browser, which can reach no other machine."""

import base64
import html
import io
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image
from scenes import as_raw, background, patch, stimuli, waves
from support import make_raw

import dripp
from dripp.report.driver_figure import TIME_AXIS

BROWSER = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
WATCHER = """<head><script>
const faults = [];
addEventListener("error", event => faults.push(event.message || event.target.tagName), true);
console.error = (...words) => faults.push(words.join(" "));
addEventListener("load", () => setTimeout(() => {
  const linked = [...document.querySelectorAll("[src], link[href]")].map(x => x.src || x.href);
  document.title = JSON.stringify({
    faults: [...faults, ...linked.filter(address => !address.startsWith("data:"))],
    widths: [...document.images].map(image => image.naturalWidth),
    text: document.body.innerText,
    moved: [...document.querySelectorAll("input[type=range][data-frames]")].map(slider => {
      const box = slider.closest(".moving"), state = () => [
        box.querySelector("output").textContent, box.querySelector("image").getAttribute("y"),
        box.querySelector(".cursor").offsetLeft / box.querySelector("img").width];
      const first = state();
      slider.value = 0;
      slider.dispatchEvent(new Event("input", {bubbles: true}));
      return [first, state()];
    }),
  });
}, 100));
</script>"""

pytestmark = pytest.mark.skipif(not BROWSER, reason="neither Chromium nor Chrome is on the PATH")


def opened(page, folder):
    (folder / "watched.html").write_text(page.replace("<head>", WATCHER, 1), encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"),
        *("--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *("--virtual-time-budget=2000", f"--user-data-dir={folder / 'profile'}", "--dump-dom"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    command = [BROWSER, *flags, (folder / "watched.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
    return json.loads(html.unescape(re.search(r"<title>(\{.*?)</title>", shown)[1]))


def test_the_report_opens_offline_without_an_error(tmp_path):
    name = "<img src=x> $a$"
    results = dripp.analyze(make_raw().pick(["Fz", "Cz", "Pz"]), {name: "tone"}, n_atoms=2)
    results.report(tmp_path / "report.html")
    seen = opened((tmp_path / "report.html").read_text(encoding="utf-8"), tmp_path)
    assert seen["faults"] == [] and len(seen["widths"]) >= 4 and min(seen["widths"]) > 400
    assert f"After {name}, a positive wave peaks at" in seen["text"]


def test_the_reader_moves_through_time_on_the_topography(tmp_path):
    rng = np.random.default_rng(0)
    cues = stimuli(rng, 60)
    data = background(rng, 60) + np.outer(5 * patch("Oz"), waves(cues + 0.3, 60))
    results = dripp.analyze(as_raw(data, cue=cues), {"cue": "cue"}, n_atoms=2)
    results.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    seen = opened(page, tmp_path)
    (((at_first, row, _), at_start),) = seen["moved"]
    assert seen["faults"] == [] and int(at_first[:-3]) == pytest.approx(300, abs=15)
    assert at_start == ["-200 ms", "0", pytest.approx(TIME_AXIS[0], abs=0.005)]
    strip = base64.b64decode(re.search(r'href="data:image/png;base64,([^"]+)"/></g>', page)[1])
    levels = np.array(Image.open(io.BytesIO(strip)))
    side = levels.shape[1]
    down, across = np.divmod(levels.reshape(-1, side * side)[-int(row)].argmax(), side)
    assert down > 0.7 * side and abs(across - side / 2) < 0.15 * side  # red at the back


def test_a_broken_page_would_be_noticed(tmp_path):
    page = "<head></head><body><img src='gone.png'><script>missing()</script></body>"
    faults = str(opened(page, tmp_path)["faults"])
    assert "gone.png" in faults and "missing is not defined" in faults
