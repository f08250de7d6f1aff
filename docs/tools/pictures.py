"""Remake the manual's pictures from the real recordings under DRIPP_TEST_DATA."""

import io
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import yaml
from matplotlib.figure import Figure
from PIL import Image

import dripp
from dripp.report import cards, effect_figures, pages, style

ROOT = Path(__file__).parents[2]
PICTURES, OUT = ROOT / "docs/pictures", ROOT / "results/manual"
DPI, N_COLOURS = 100, 256


def keep_small(image: Image.Image, name: str) -> None:
    """Store an image with few colours, so that the repository stays small."""
    small = image.convert("RGB").quantize(N_COLOURS, Image.Quantize.MAXCOVERAGE)
    small.save(PICTURES / f"{name}.png", optimize=True)


def keep(figure: Figure, name: str) -> None:
    keep_small(Image.open(io.BytesIO(style.as_png(figure, DPI))), name)


def oddball(data: Path) -> None:
    runs, drivers = sorted(data.glob("eeg-oddball/*.fif")), ("target", "nontarget")
    results = dripp.analyze(runs, {name: name for name in drivers}, contrasts=[drivers])
    p300 = results.responses.query("driver == 'target' and kind == 'wave'")["size"].idxmax()
    keep(results.plot_response(p300), "erp-card")
    effects = results.effects.query("response == @p300").index
    (view,) = (view for view in results.views.comparisons if view.row in effects)
    with style.styled():
        page, row = pages.Recording(results), next(results.effects.loc[[view.row]].itertuples())
        keep(effect_figures.draw(row, view, page.responses), "erp-contrast")
        keep(pages.overview([page]), "erp-overview")


def flicker(data: Path) -> None:
    runs = sorted(data.glob("eeg-flicker/subject-4_*.fif"))
    results = dripp.analyze(runs, {name: name for name in ("13Hz", "17Hz", "21Hz", "rest")})
    steady = results.responses.query("driver == '13Hz' and 12 < frequency < 14").index[0]
    keep(results.plot_response(steady), "steady-card")


def movement(data: Path) -> None:
    config = yaml.safe_load((ROOT / "examples/motor-cohort.yaml").read_text(encoding="utf-8"))
    for dataset in config["datasets"].values():
        dataset["root"] = str(data / "eeg-motor-cohort")
    (path := OUT.with_suffix(".yaml")).write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
    subprocess.run([sys.executable, "-m", "dripp", "run", path, "--out", OUT], check=True)

    results = dripp.load(OUT, "S005", dataset="movement")
    left = results.responses.query("verdict == 'suppressed' and channel == 'C3..'").index[0]
    keep(results.plot_response(left), "movement-card")
    study = dripp.combine({own.name: own for own in sorted((OUT / "movement").glob("*/"))})
    beta = pages.Cohort(study).responses.query("verdict == 'suppressed' and frequency > 15")
    row = next(beta.sort_values("size").itertuples())
    with style.styled():
        keep(cards.of_group(study, row), "movement-group")
    motor_links()


def motor_links() -> None:
    """Draw the atom that tells the hands apart best, over each motor cortex."""
    study = dripp.combine({own.name: own for own in sorted((OUT / "hands").glob("*/"))})
    links = study.links.query("term == 'left - right' and 7 < frequency < 30").sort_values(
        "p_value"
    )
    atoms = [links.atom[links.channel.str.match(f"Cp?[{side}]")].iloc[0] for side in ("35", "46")]
    shown = replace(study, tables={"group_links": study.links[study.links.atom.isin(atoms)]})
    keep(shown.plot_links(), "movement-links")


def paper(data: Path) -> None:
    """Build Figure 4 from the real excerpt, laid out as MNE keeps the whole `sample`."""
    top, figure = OUT.with_name("manual-paper"), "figures/fig4.png"
    (place := top / "MNE-sample-data/MEG/sample").mkdir(parents=True, exist_ok=True)
    shutil.copy2(data / "meg-sample/sample_24s_raw.fif", place / "sample_audvis_raw.fif")
    flags = [top / figure, "--cores", "all", "--config", f"results={top}"]
    variables = os.environ | {"MNE_DATA": str(top), "DRIPP_STAGES": "1"}
    command = [sys.executable, "-m", "dripp.workflow", *map(str, flags)]
    subprocess.run(command, cwd=ROOT, env=variables, check=True)
    keep_small(Image.open(top / figure).convert("RGB").reduce(2), "sample")


def main() -> None:
    if not (folder := os.environ.get("DRIPP_TEST_DATA")):
        sys.exit("Set DRIPP_TEST_DATA to the real recordings that docs/development.md lists.")
    matplotlib.use("agg")
    OUT.mkdir(parents=True, exist_ok=True)
    for make in (oddball, flicker, movement, paper):
        make(Path(folder).resolve())


if __name__ == "__main__":
    main()
