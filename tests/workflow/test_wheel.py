import zipfile

import pytest
from support import ROOT, best, planned, run, save_raw


@pytest.mark.slow
def test_the_wheel_carries_the_workflow(tmp_path):
    run("python", "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    site, folder = tmp_path / "site packages", tmp_path / "my study"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    folder.mkdir()
    save_raw(folder / "a_raw.fif")

    def installed(*words):
        return run("python", *words, cwd=folder, env={"PYTHONPATH": str(site)})

    assert (
        str(site) in installed("-c", "from dripp.workflow.launch import HOME; print(HOME)").stdout
    )
    installed(
        "-m", "dripp", "analyze", "a_raw.fif", "--driver", "a=tone", "--n-atoms", 2, "--out", "out"
    )
    assert best(folder / "out", "a").verdict == "evoked"
    assert "reproduction" in planned(
        installed("-m", "dripp", "run", "smoke", "--out", "smoke", "-n")
    )
