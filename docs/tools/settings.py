"""Write settings.md, for `make docs`."""

from pathlib import Path

from dripp.config.manual import reference
from dripp.papers.settings import PaperConfig

(Path(__file__).parents[1] / "settings.md").write_text(reference(PaperConfig), encoding="utf-8")
