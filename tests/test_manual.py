"""The manual's own examples keep working. Those in Python run in test_notebooks.py."""

import re
import shlex

import pytest
from support import ROOT

import dripp
from dripp.cli.parser import parse

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TEXT = "\n".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", "")
BLOCKS = "".join(re.findall(r"(?s)```sh\n(.*?)```", TEXT))
COMMANDS = re.findall(r"(?m)^dripp (.+)", BLOCKS) + re.findall(
    r"`dripp (\w+ [^`]*--out [^`]+)`", TEXT
)
OF_SNAKEMAKE = {
    *("--profile", "--default-resources", "--max-threads", "--set-threads", "--executor"),
    *("--software-deployment-method", "--configfile", "--config", "--report", "--lint", "--help"),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_manual_is_understood(command):
    words = shlex.split(command, comments=True)
    assert parse(words).command == words[0]


def test_every_flag_of_the_manual_exists(capsys):
    for command in ("demo", "analyze", "inspect", "fit", "run", "download"):
        with pytest.raises(SystemExit):
            parse([command, "--help"])
    named, known = (
        set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))
        for text in (TEXT.replace("BENCH=--long", ""), capsys.readouterr().out)
    )
    assert len(named) > 40 and named - OF_SNAKEMAKE <= known


def test_the_pages_are_wrapped():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        lines = re.sub(r"\]\(.*?\)", "]", page.read_text("utf-8")).splitlines()
        assert [line for line in lines if len(line) > 105] == [], page


def test_every_attribute_of_the_manual_exists():
    results = dripp.load(ROOT / "tests/data/third-release")
    table = TEXT.partition("| `results.` | Gives |")[2].partition("\n\n")[0]
    cells = "".join(re.findall(r"(?m)^\| (.*?) \|", table))
    names = re.findall(r"`(\w+)", cells) + re.findall(r"(?<![\w/-])results\.(?!md)(\w+)", TEXT)
    names += re.findall(r"(?m)^ +(\w+) : ", dripp.Results.__doc__)
    assert len(names) > 30 and [name for name in names if not hasattr(results, name)] == []
