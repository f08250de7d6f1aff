import pandas as pd
import pytest
from support import ROOT

from dripp.config import Threshold
from dripp.errors import InputError
from dripp.results.layout import folder_name
from dripp.results.outputs import Outputs
from dripp.stages.threshold import find_activations
from dripp.storage import atomic, load_table, read_json, write_table

NAMES = ["=1+1", "'=x", "@a", "-b", "-1", "NA", "n/a", "007", 'a\t"b"', "é/$x{y}", "<b>"]


def test_names_survive_a_table_and_never_start_a_formula(tmp_path):
    write_table(pd.DataFrame({"driver": NAMES, "alpha": -1.0}), tmp_path / "t.tsv")
    assert load_table(tmp_path / "t.tsv").driver.tolist() == NAMES
    assert not any(
        line.startswith(("=", "@", "-b")) for line in (tmp_path / "t.tsv").read_text().splitlines()
    )


def test_folder_names_are_safe_and_distinct():
    names = [*NAMES, "a b", "a_b", "..", "figures", "日本", "本日"]
    folders = [folder_name(name) for name in names]
    assert len(set(folders)) == len(names)
    assert all(f.replace("-", "").replace("_", "").isalnum() and f != "figures" for f in folders)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "a") as file:
        file.write_text("half")
        raise OSError("full")
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("a", "old")]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="newer dripp"):
        read_json(tmp_path / "a.json")


def test_results_of_format_1_still_open():
    results = Outputs(ROOT / "tests/data/format-1")
    assert results.atoms.v.shape == (2, 50)
    assert results.preparation.stretches == [(0, 0, 2000)]
    assert results.signal.get_data().shape == (2, 2000)
    assert set(results.links.origin) == {"simulated"}
    assert len(results.onsets) and len(results.intensities) and len(results.quantiles)
    again = find_activations(results.atoms, Threshold())
    pd.testing.assert_frame_equal(again, results.activations, check_dtype=False)
