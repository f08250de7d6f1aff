import re
import subprocess
import sys

import pytest
import yaml
from support import ROOT

LIBRARIES = "mne|matplotlib|snakemake|seaborn"
ABOVE = r"dripp\.(stages|papers|report|workflow|cli)"


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("process", rf"{LIBRARIES}|{ABOVE}|dripp\.(atoms|recordings|storage|config)"),
        ("atoms", rf"{LIBRARIES}|{ABOVE}|dripp\.(process|recordings|storage|config)"),
        ("recordings", rf"{ABOVE}|dripp\.(process|atoms)"),
        ("report", r"dripp\.(process|atoms(?!\.engines import)|papers|workflow|cli)"),
    ],
)
def test_layers_keep_apart(package, forbidden):
    for file in (ROOT / "src/dripp" / package).rglob("*.py"):
        assert not re.search(rf"(?m)^\s*(from|import) ({forbidden})", file.read_text()), file


def test_help_needs_no_numerical_library():
    code = "import sys, dripp.cli; print({'numpy', 'pydantic', 'snakemake'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_conda_environment_has_the_pinned_versions():
    pins = yaml.safe_load((ROOT / "envs/dripp.yaml").read_text())["dependencies"][-1]["pip"]
    assert set(pins) <= set((ROOT / "envs/requirements.txt").read_text().splitlines())
