"""Remake the manual's pictures from the real motor cohort, for `make pictures`.

The one argument, if there is one, is the folder that holds S001.
"""

import io
import subprocess
import sys
from pathlib import Path

import matplotlib
import yaml
from matplotlib.figure import Figure
from PIL import Image

import dripp
from dripp.report import group_figure, style

ROOT = Path(__file__).parents[2]
PICTURES, OUT = ROOT / "docs/pictures", ROOT / "results/manual"
SUBJECT, RESPONSE = "S007", 3  # those of the tutorial
DPI, N_COLOURS = 100, 256


def run_cohort(folder: Path | None) -> None:
    config = yaml.safe_load((ROOT / "examples/motor-cohort.yaml").read_text(encoding="utf-8"))
    for dataset in config["datasets"].values():
        dataset["root"] = str(folder.resolve()) if folder else None
    OUT.mkdir(parents=True, exist_ok=True)
    path = OUT.with_suffix(".yaml")
    path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    command = [sys.executable, "-m", "dripp", "run", str(path), "--out", str(OUT)]
    subprocess.run([*command, "--quiet", "rules"], check=True)


def keep_small(image: Image.Image, name: str) -> None:
    """Store an image with few colours, so that the repository stays small."""
    small = image.convert("RGB").quantize(N_COLOURS, Image.Quantize.MAXCOVERAGE)
    small.save(PICTURES / f"{name}.png", optimize=True)


def keep(figure: Figure, name: str) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI)
    keep_small(Image.open(buffer), name)


def main() -> None:
    matplotlib.use("agg")
    run_cohort(Path(sys.argv[1]) if sys.argv[1:] else None)
    PICTURES.mkdir(exist_ok=True)

    results = dripp.load(OUT, SUBJECT, dataset="movement")
    keep(results.plot_driver("cue"), "tutorial-findings")
    keep(results.plot_response(RESPONSE), "tutorial-atom")
    keep(results.plot_trials(RESPONSE), "tutorial-trials")

    folders = sorted((OUT / "movement").iterdir())
    with style.styled():
        keep(
            group_figure.draw([dripp.combine({own.name: own for own in folders})]), "cohort-groups"
        )


if __name__ == "__main__":
    main()
