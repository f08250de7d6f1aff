"""The docstrings that docs/reference.md shows."""

import doctest
import inspect
import re

import pytest
import yaml
from support import ROOT

import dripp

METHODS = {
    name: [
        method
        for key, method in vars(getattr(dripp, name)).items()
        if inspect.isfunction(method) and key[0] != "_" and "set_" not in key
    ]
    for name in ("Results", "SharedAtoms", "Study", "DriPP", "GreedyCDL", "PhasicEvents")
}
# Each example goes on from those before it in its row.
CHAINS = [
    [
        dripp.analyze,
        dripp.load,
        dripp.Results,
        *METHODS["Results"],
        dripp.learn_atoms,
        dripp.SharedAtoms,
        *METHODS["SharedAtoms"],
        dripp.combine,
        dripp.Study,
        *METHODS["Study"],
    ],
    *([getattr(dripp, name), *METHODS[name]] for name in ("DriPP", "GreedyCDL", "PhasicEvents")),
    *([item] for item in (dripp.simulate, dripp.Rise, dripp.Fall)),
]
PUBLIC = [item for chain in CHAINS for item in chain]
CALLED_BY_USERS = [
    item for item in PUBLIC if item not in (dripp.Results, dripp.SharedAtoms, dripp.Study)
]


@pytest.mark.parametrize("chain", CHAINS, ids=lambda chain: chain[0].__name__)
def test_the_examples_run_and_print_what_they_show(chain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for item in chain:
        test = doctest.DocTestParser().get_doctest(item.__doc__, names, item.__qualname__, None, 0)
        failed, tried = doctest.DocTestRunner(verbose=False).run(test, clear_globs=False)
        assert tried and not failed, item
        names = test.globs


@pytest.mark.parametrize("item", CALLED_BY_USERS, ids=lambda item: item.__qualname__)
def test_every_argument_and_result_is_described_and_has_a_real_type(item):
    signature, text = inspect.signature(item), inspect.getdoc(item)
    for name in signature.parameters.keys() - {"self"}:
        assert re.search(rf"(?m)^\**{name}$", text), name
    types = [*(p.annotation for p in signature.parameters.values()), signature.return_annotation]
    assert not {"Any", "typing.Any"} & {getattr(t, "__name__", t) for t in types}
    assert ("Returns\n---" in text) == (signature.return_annotation is not None)


def test_the_page_has_every_public_name():
    listed = re.findall(r"::: dripp\.(\w+)", (ROOT / "docs/reference.md").read_text())
    assert sorted(listed) == sorted(dripp.__all__)
    assert {item.__name__ for item in PUBLIC} >= set(dripp.__all__)


def test_the_citation_has_the_package_s_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == dripp.__version__
