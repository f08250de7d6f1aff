"""Finding, fetching and using the real data sets, on imitations of their layout."""

import io
import json
import tarfile
from types import SimpleNamespace

import mne
import nibabel
import numpy as np
import pooch
import pytest
from mne.datasets.config import MNE_DATASETS
from scipy.spatial import ConvexHull
from support import make_raw

from dripp.errors import InputError
from dripp.papers import anatomy
from dripp.papers.datasets import RUNS
from dripp.papers.download import download
from dripp.papers.experiments.conventional import fit_dipoles
from dripp.papers.settings import PaperConfig
from dripp.papers.standins import head
from dripp.papers.standins.files import Simulation, write_sidecars, write_stand_in
from dripp.workflow.catalog import find_entries


@pytest.mark.parametrize("exists", [True, False])
@pytest.mark.parametrize("source", RUNS)
def test_a_root_without_data_is_a_mistake(tmp_path, source, exists):
    root = tmp_path if exists else tmp_path / "typo"
    dataset = {"source": source, "root": root, "drivers": {"a": 1}}
    with pytest.raises(InputError, match="BIDSsep/smt" if source == "camcan" else ".fif") as error:
        find_entries(PaperConfig(datasets={"d": dataset}))
    assert str(root) in str(error.value)
    wanted = find_entries(PaperConfig(datasets={"d": dataset | {"stand_in": {"always": True}}}))
    assert all(entry.simulated for entry in wanted.values())


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for the network alone: MNE and pooch do the rest, on an archive of our own."""
    make_raw().save(tmp_path / "a_raw.fif")
    archive, calls = tmp_path / "archive", []
    with tarfile.open(archive, "w:gz") as files:
        files.add(tmp_path / "a_raw.fif", f"MNE-sample-data/{RUNS['sample']}")
        files.addfile(tarfile.TarInfo("MNE-sample-data/last.txt"), io.BytesIO())

    def fetch(downloader, url, output_file, *_):
        calls.append(downloader.progressbar)
        with open(output_file, "wb") as file:  # noqa: PTH123
            file.write(archive.read_bytes())

    monkeypatch.setattr(pooch.HTTPDownloader, "__call__", fetch)
    monkeypatch.setitem(MNE_DATASETS["sample"], "hash", pooch.file_hash(archive))
    monkeypatch.setenv("MNE_DATASETS_SAMPLE_PATH", str(tmp_path / "data"))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    return calls


@pytest.mark.parametrize("state", ["absent", "no recording", "cut recording", "archive left"])
def test_a_missing_or_half_unpacked_data_set_is_fetched_once(server, tmp_path, state):
    root, whole = tmp_path / "data/MNE-sample-data", (tmp_path / "a_raw.fif").read_bytes()
    run = root / RUNS["sample"]
    if state != "absent":
        run.parent.mkdir(parents=True)
        (root / "mine.txt").write_text("kept")
    if state in ("cut recording", "archive left"):
        run.write_bytes(whole if state == "archive left" else whole[:50_000])
    if state == "archive left":
        root.with_name("MNE-sample-data-processed.tar.gz").touch()

    with mne.use_log_level("info"):
        assert download("sample") == download("sample") == root
    assert server == [True], "once, and with a progress bar"
    assert run.read_bytes() == whole and (root / "last.txt").exists()
    assert (root / "mine.txt").exists() == (state != "absent")
    assert list(root.parent.iterdir()) == [root] and not list(tmp_path.glob(".mne/*.json"))


def test_a_broken_download_leaves_nothing_that_looks_like_data(server, tmp_path, monkeypatch):
    def unpack_half(processor, archive, action, _):
        (tmp_path / processor.extract_dir / "MNE-sample-data/MEG").mkdir(parents=True)
        raise OSError("cut")

    monkeypatch.setattr(pooch.Untar, "__call__", unpack_half)
    with pytest.raises(OSError, match="cut"):
        download("sample")
    assert list((tmp_path / "data").iterdir()) == []


@pytest.mark.slow
def test_the_head_model_is_aligned_by_the_mri_s_landmarks(tmp_path):
    """As in the real `somato`: a boundary-element model and an MRI, and no -trans.fif."""
    simulation, run = Simulation("somato", "somato", 20, 0), tmp_path / RUNS["somato"]
    write_stand_in(simulation, run, tmp_path / "truth.json")
    write_sidecars(simulation, run)
    assert anatomy.head_model(tmp_path, run) == {}

    shift = np.array([0.004, -0.02, -0.03])  # from the head's frame to the MRI's, in metres
    subject, scan = tmp_path / "derivatives/freesurfer/subjects/01", tmp_path / "sub-01/anat"
    for folder in (subject / "bem", subject / "mri", scan):
        folder.mkdir(parents=True)
    image = nibabel.MGHImage(np.zeros((8, 8, 8), np.uint8), np.eye(4))
    image.to_filename(subject / "mri/T1.mgz")
    nibabel.Nifti1Image(image.dataobj, image.affine).to_filename(scan / "sub-01_T1w.nii.gz")
    to_voxels, places = (
        np.linalg.inv(image.header.get_vox2ras_tkr()),
        head.head_shape().get_positions(),
    )
    landmarks = {
        name: mne.transforms.apply_trans(to_voxels, 1000 * (places[key] + shift)).tolist()
        for name, key in [("LPA", "lpa"), ("NAS", "nasion"), ("RPA", "rpa")]
    }
    (scan / "sub-01_T1w.json").write_text(json.dumps({"AnatomicalLandmarkCoordinates": landmarks}))
    points = head.directions(200, np.random.default_rng(0))
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    skull = 1000 * (0.085 * points + head.CENTRE + shift)
    mne.write_surface(subject / "bem/inner_skull.surf", skull, triangles)
    surfaces = mne.make_bem_model("01", None, [0.3], subject.parent)
    mne.write_bem_solution(subject / "bem/01-5120-bem-sol.fif", mne.make_bem_solution(surfaces))

    model = anatomy.head_model(tmp_path, run)
    np.testing.assert_allclose(
        model["trans"]["trans"], mne.transforms.translation(*shift), atol=1e-5
    )
    info = mne.io.read_raw(run).pick("grad").info
    place, moment = np.array([[0.048, 0.015, 0.085]]), np.array([[0, 1.0, 0]])
    field = head.dipole_fields(info, place, moment).T
    atoms = SimpleNamespace(u=field / np.linalg.norm(field))
    results = SimpleNamespace(signal=SimpleNamespace(info=info), atoms=atoms)
    (row,) = fit_dipoles(results, {"mu": 0}, model).itertuples()
    assert row.head_model == "boundary elements"
    np.testing.assert_allclose([row.x, row.y, row.z], 1000 * place[0], atol=3)
