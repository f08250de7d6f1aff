"""The report in a real browser, which can reach no other machine."""

import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from support import make_raw

import dripp
from dripp.cli import main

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
    headlines: document.querySelectorAll("#findings li").length,
    firstScreen: document.querySelector("#findings")?.getBoundingClientRect().bottom,
    overflow: document.documentElement.scrollWidth - innerWidth,
  });
}, 100));
</script>"""

pytestmark = pytest.mark.skipif(not BROWSER, reason="neither Chromium nor Chrome is on the PATH")


def opened(page, folder, size="1280,900"):
    (folder / "watched.html").write_text(page.replace("<head>", WATCHER, 1), encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"),
        *("--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *("--virtual-time-budget=2000", f"--user-data-dir={folder / 'profile'}", "--dump-dom"),
        f"--window-size={size}",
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


def test_the_demo_opens_with_one_screen_of_findings(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "demo")]) == 0
    page = ((out := tmp_path / "demo") / "report.html").read_text(encoding="utf-8")
    wide, narrow = opened(page, tmp_path, "1280,900"), opened(page, tmp_path, "500,900")
    assert wide["faults"] == [] and wide["headlines"] == 5 and wide["firstScreen"] < 900
    assert max(wide["overflow"], narrow["overflow"]) <= 0
    assert "SIMULATED" in wide["text"] and "SIMULATED" in capsys.readouterr().out
    results = dripp.load(out)
    assert set(results.links.origin) == set(results.scores.origin) == {"simulated"}
    waves = results.responses.query("driver == 'target' and kind == 'wave'").set_index("channel")
    assert waves.latency[["Cz", "Pz"]].tolist() == pytest.approx([0.1, 0.4], abs=0.02)
    assert pd.notna(waves.atom["Pz"]), "the slow power that its jitter leaves has taken its atom"


def test_a_broken_page_would_be_noticed(tmp_path):
    page = "<head></head><body><img src='gone.png'><script>missing()</script></body>"
    faults = str(opened(page, tmp_path)["faults"])
    assert "gone.png" in faults and "missing is not defined" in faults
