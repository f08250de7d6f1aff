"""The layers of docs/development.md."""

import ast
import graphlib
import re
import subprocess
import sys

import pytest
import yaml
from support import ROOT

from dripp.atoms.engines import ENGINES

SOURCES = ROOT / "src/dripp"
FILES = {
    ".".join(file.relative_to(SOURCES).with_suffix("").parts).removesuffix(".__init__"): file
    for file in SOURCES.rglob("*.py")
}
BASE = {"errors", "compiled", "sklearn_base", "vocabulary", "series", "scratch"}
FOR_FILES = {"errors", "storage", "decoding", "config", "vocabulary", "series", "scratch"}
TABLE = "atoms.engines"  # their names and traits, without their code
WHITE = {"signal.noise", "signal.loudness", "signal.pieces", "signal.white"}  # arrays only
STORED = {"results", "signal.stretches", "signal.shapes"}
METHOD = {"stats", "design", "process", "atoms", "signal", "recordings", "results"}

# What each package may import of dripp, besides itself.
LAYERS = {
    "stats": set(),
    "design": BASE | {"stats"},
    "process": BASE | {"stats", "design"},
    "atoms": BASE | WHITE,
    "config": {"errors", "decoding", "options", "vocabulary", TABLE},
    "recordings": FOR_FILES,
    "signal": FOR_FILES | {"recordings", "design.terms"},
    "results": FOR_FILES
    | {"signal.stretches", "signal.raws", "signal.units", "design.lags", "design.conditions"},
    "glm": BASE
    | {"stats", "design", "signal", "results.artifacts", "results.glm_peaks", "results.maps"},
    "responses": BASE | FOR_FILES | METHOD - {"process", "atoms"} | {"glm"},
    "stages": FOR_FILES | METHOD | {"glm", "responses", "checks"},
    "group": FOR_FILES | STORED | {"stats", "recordings", "design", "signal", "glm", "responses"},
    "validation": FOR_FILES | {"signal", "results", "stages", "report.style"},
    "report": FOR_FILES | STORED | {"group", "signal.scalp", TABLE},
    "papers": FOR_FILES | METHOD | {"stages", "group", "report", "api"},
    "workflow": FOR_FILES
    | {"program", "compiled", "older", "signal.raws"}
    | STORED
    | {"recordings", "stages", "checks", "group", "report", "papers", TABLE},
}
PLOTS = {"matplotlib", "seaborn"}
FORBIDDEN = {
    **{
        name: {"mne", "snakemake", "pathlib", *PLOTS}
        for name in ("stats", "design", "process", "atoms")
    },
    **{name: {"snakemake", "pathlib", "os", *PLOTS} for name in ("stages", "glm", "responses")},
    **{
        name: {"snakemake", *PLOTS}
        for name in ("config", "recordings", "signal", "results", "group")
    },
    **{name: {"snakemake"} for name in ("report", "validation", "papers", "cli")},
}


def imports(file, typing_too=True):
    """Every module that a file imports, even within a function; dripp's own without `dripp.`."""
    found, todo = set(), [ast.parse(file.read_text())]
    while todo:
        node = todo.pop()
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file}: import by absolute names"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                found.add(inner if inner.removeprefix("dripp.") in FILES else node.module)
        if typing_too or "TYPE_CHECKING" not in ast.dump(getattr(node, "test", ast.Pass())):
            todo += ast.iter_child_nodes(node)
    own = {name.removeprefix("dripp.") for name in found if name.startswith("dripp.")}
    return own, {name.split(".")[0] for name in found} - {"dripp"}


def in_package(package):
    return [file for name, file in FILES.items() if name.split(".")[0] == package]


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_only_from_the_layers_below(package):
    allowed = {package, *LAYERS[package]}
    for file in in_package(package):
        assert not [m for m in imports(file)[0] if not {m, m.split(".")[0]} & allowed], file


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_keeps_to_its_libraries(package):
    for file in in_package(package):
        assert not imports(file)[1] & FORBIDDEN[package], file


def test_cleaning_needs_neither_analysis():
    assert not {name.split(".")[0] for name in imports(FILES["stages.clean"])[0]} & {
        "atoms",
        "process",
        "glm",
    }
    assert "results.atoms" not in imports(FILES["stages.clean"])[0]


def test_there_is_no_import_circle():
    graph = {name: imports(file, typing_too=name != TABLE)[0] for name, file in FILES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_only_the_papers_know_their_data_sets():
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("rules/**/*.smk"), ROOT / "Snakefile"]
    for file in files:
        if "papers" not in file.relative_to(ROOT).parts:
            assert not re.search(r"(?i)somato|cam-?can|sample_audvis|`sample`", file.read_text()), (
                file
            )


def test_an_engine_is_named_in_one_place():
    quoted = "|".join(f'"{name}"' for name in ENGINES)
    for file in [*FILES.values(), *ROOT.glob("src/scripts/*.py"), *ROOT.glob("rules/*.smk")]:
        code = re.sub(r'(?s)""".*?"""|_PACKAGES = \(.*?\n\)', "", file.read_text())
        if "papers" not in file.relative_to(ROOT).parts and file.parent != FILES[TABLE].parent:
            assert not re.search(quoted, code), file


def test_no_two_modules_differ_only_by_a_word_s_ending():
    stems = {}
    for name in {part for module in FILES for part in module.split(".")}:
        stem = re.sub(r"(ition|ation|ator|ings?|ions?|ures|sis|ze|ers?|ed|es|e|s)$", "", name)
        assert stems.setdefault(stem, name) == name


def loaded_by(code):
    printed = subprocess.check_output(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    )
    return set(printed.decode().split())


def test_help_needs_no_numerical_library():
    assert not {"numpy", "pydantic", "snakemake"} & loaded_by("import dripp.cli")


def test_python_s_interface_loads_no_paper_and_no_snakemake():
    modules = loaded_by("import dripp.report.pages; dripp.analyze, dripp.load")
    assert not {"dripp.papers", "dripp.workflow", "snakemake"} & modules


def test_the_conda_environment_has_the_pinned_versions():
    pins = yaml.safe_load((ROOT / "envs/dripp.yaml").read_text())["dependencies"][-1]["pip"]
    assert set(pins) <= set((ROOT / "envs/requirements.txt").read_text().splitlines())
