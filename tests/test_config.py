import re

import pytest
from support import ROOT

from dripp import config
from dripp.config.manual import reference, template
from dripp.config.section import Section
from dripp.errors import InputError
from dripp.papers.settings import PaperConfig, PaperDataset
from dripp.workflow.catalog import find_entries
from dripp.workflow.config_file import load_config

BASE = "datasets:\n  étude:\n    recordings: {r: {runs: a.fif}}\n    drivers: {a: [no, 010, 1]}\n"


def loaded(folder, text, encoding="utf-8"):
    (folder / "c.yaml").write_text(text, encoding)
    return load_config(folder / "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_labels_stay_text_and_paths_start_from_the_config(tmp_path, encoding):
    dataset = loaded(
        tmp_path, BASE + "    threshold: {absolute: 6e-11}\n    fit:\n", encoding
    ).datasets["étude"]
    assert dataset.drivers == {"a": ["no", "010", "1"]}
    assert dataset.recordings["r"].runs == [tmp_path / "a.fif"]
    assert dataset.threshold.absolute == 6e-11


def test_a_recording_s_own_bad_channels_join_those_of_its_data_set(tmp_path):
    text = BASE.replace("a.fif}", "a.fif, bads: T7}, s: {runs: b.fif}") + "    prepare: {bads: Oz}"
    entries = find_entries(loaded(tmp_path, text)).values()
    assert [entry.dataset.prepare.bads for entry in entries] == [["Oz", "T7"], ["Oz"]]


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        (
            "    decompose: {n_atom: 3}",
            r"étude\.decompose: unknown key 'n_atom'\. Did you mean 'n_atoms'\?",
        ),
        ("sead: 1", "Did you mean 'seed'"),
        ("    fit: {support: [0.5, 0.1]}", r"fit\.support: .*reversed"),
        ("    fit:\n      level: 0,05", r"fit\.level: .*'0,05'"),
        ("    decompose: {reg: 7}", r"decompose\.reg: .*less than or equal to 1"),
        ("    prepare: {sfreq: .nan}", r"prepare\.sfreq"),
        ("    offsets: {b: 1}", "no driver 'b'"),
        ("    drivers: {b: 1}", "line 5.*twice"),
        ("\tseed: 1", "line 5"),
        ("seed: !!python/object/apply:os.getpid []", "line 5"),
    ],
)
def test_mistakes_are_named(tmp_path, addition, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, BASE + addition)


@pytest.mark.parametrize(
    "path", [ROOT / "config.yaml", *ROOT.glob("examples/*.yaml")], ids=lambda p: p.name
)
def test_shipped_configs_are_valid(path):
    assert load_config(path).datasets


def test_the_template_states_the_defaults(tmp_path):
    dataset = loaded(tmp_path, template()).datasets["my-study"]
    assert (dataset.prepare, dataset.decompose, dataset.fit) == (
        config.Prepare(),
        config.Decompose(),
        config.Fit(),
    )


def test_every_setting_is_documented_and_used():
    assert (ROOT / "docs/settings.md").read_text() == reference(PaperConfig), "run `make docs`"
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("rules/**/*.smk"), ROOT / "Snakefile"]
    code = "".join(file.read_text() for file in files if "(Section):" not in file.read_text())
    for section in [*Section.__subclasses__(), PaperDataset, PaperConfig]:
        for name, field in section.model_fields.items():
            assert field.description or field.default_factory, name
            assert re.search(rf"\.{name}\b|\"{name}\"[\],)]", code), name


def aliases(n_levels):
    value = "&a0 [x, x, x, x, x]"
    for level in range(1, n_levels):
        value = f"&a{level} [{value}{f', *a{level - 1}' * 4}]"
    return value


@pytest.mark.parametrize(
    ("seed", "cause"),
    [
        (aliases(14), "over 1,000,000 values"),
        (aliases(6), "seed: It should be a valid integer"),
        ("[" * 3000 + "]" * 3000, "nested more than 32"),
        ("&own [*own]", "nested more than 32"),
        (f"[&a0 x, {', '.join(f'&a{n + 1} [*a{n}]' for n in range(3000))}]", "nested more than"),
    ],
    ids=["wide", "long", "deep", "endless", "chain"],
)
def test_a_config_that_would_explode_is_refused_in_one_line(tmp_path, seed, cause):
    with pytest.raises(InputError, match=cause) as error:
        loaded(tmp_path, f"seed: {seed}\n{BASE}")
    assert len(str(error.value)) < 500


def test_data_sets_may_share_their_settings_by_an_alias(tmp_path):
    text = BASE.replace("étude:", "étude: &first") + "  other: {<<: *first}\n"
    assert loaded(tmp_path, text).datasets["other"].drivers == {"a": ["no", "010", "1"]}
