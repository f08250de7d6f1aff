"""The report in a real browser, which can reach no other machine."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from support import make_raw

import dripp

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
    assert f"After {name}, a positive wave strongest at Cz" in seen["text"]


def test_a_broken_page_would_be_noticed(tmp_path):
    page = "<head></head><body><img src='gone.png'><script>missing()</script></body>"
    faults = str(opened(page, tmp_path)["faults"])
    assert "gone.png" in faults and "missing is not defined" in faults
