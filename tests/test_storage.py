import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dripp.errors import InputError
from dripp.results.layout import folder_name
from dripp.storage import as_stored, atomic, load_table, read_json, write_table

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


@given(st.lists(st.floats(-1e100, 1e100), min_size=1))
def test_a_table_as_stored_is_not_changed_by_storing(values):
    once = as_stored(pd.DataFrame({"atom": 0, "time": values}))
    pd.testing.assert_frame_equal(as_stored(once), once, check_exact=True)
