"""The rule that learns one dictionary, between the subjects' own jobs."""

import pandas as pd
import pytest
from support import dripp, planned, save_raw, write_config

import dripp as api
from dripp.storage import load_table

SHARED = {"n_atoms": 2, "shared": True}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """The last subject's file is cut short."""
    folder = tmp_path_factory.mktemp("shared")
    files = {f"s{n}": save_raw(folder / f"s{n}_raw.fif", seed=n) for n in range(4)}
    files["s3"].write_bytes(files["s3"].read_bytes()[:50_000])
    config = write_config(folder, files, decompose=SHARED)
    return folder, files, dripp("run", config, "--out", folder / "out", succeeds=False)


def test_a_broken_file_is_named_and_the_rest_go_on(cohort):
    folder, _, done = cohort
    (failure,) = load_table(folder / "out/tables/failures.tsv").itertuples()
    assert failure.recording == "s3" and "truncated" in failure.cause and "s3" in done.stderr
    links = load_table(folder / "out/tables/group_links.tsv")
    assert set(links.n_subjects) == {3} and links.loc[links.t.idxmax()].channel == "Cz"
    assert (folder / "out/figures/group_links.png").is_file()
    with pytest.raises(ValueError, match="s3"):
        api.load(folder / "out", "s3")


def test_python_gives_the_same_links(cohort):
    folder, files, _ = cohort
    good = {name: files[name] for name in ("s0", "s1", "s2")}
    atoms = api.learn_atoms(good, n_atoms=2)
    study = api.combine({k: api.analyze(x, {"tone": "tone"}, atoms=atoms) for k, x in good.items()})
    stored = load_table(folder / "out/tables/group_links.tsv")
    pd.testing.assert_frame_equal(study.links.iloc[:, :13], stored.iloc[:, :13], check_dtype=False)


def test_a_later_subject_is_coded_with_the_stored_dictionary(cohort, tmp_path):
    out, raw = cohort[0] / "out", save_raw(tmp_path / "late_raw.fif", seed=9)
    dripp("analyze", raw, "--driver", "tone=tone", "--atoms", out, "--out", tmp_path / "late")
    study = api.combine({"late": tmp_path / "late", "s0": out / "study/s0", "s1": out / "study/s1"})
    assert set(study.links.n_subjects) == {3}


def test_new_drivers_leave_the_dictionary_and_a_mended_file_does_not(cohort):
    folder, files, _ = cohort
    config = write_config(folder, files, decompose=SHARED, drivers={"beep": "tone"})
    assert "dictionary" not in planned(dripp("run", config, "--out", folder / "out", "--dry-run"))
    save_raw(files["s3"], seed=3)
    done = dripp("run", config, "--out", folder / "out")
    assert set(load_table(folder / "out/tables/group_links.tsv").n_subjects) == {4}
    assert "After beep, the rate of atom" in done.stdout
