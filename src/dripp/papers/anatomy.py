"""A data set's own head model, where it has one. Listing its files needs no MNE."""

from pathlib import Path
from typing import Any


def anatomy_files(root: Path) -> dict[str, Path]:
    """Return the boundary-element model, and what aligns it with the head; or nothing.

    That is a ready transform, or else the MRI's landmarks. The real `somato` has only those.
    """

    def first(folder: Path, pattern: str) -> Path | None:
        return min(folder.glob(pattern), key=lambda file: (len(file.name), file), default=None)

    if (bem := first(root, "derivatives/**/*-bem-sol.fif")) is None:
        return {}
    if trans := first(root, "derivatives/**/*-trans.fif"):
        return {"bem": bem, "trans": trans}
    files = {
        "bem": bem,
        "freesurfer_mri": first(bem.parents[1], "mri/T1.mgz"),
        "mri": first(root, "sub-*/anat/*_T1w.nii*"),
        "landmarks": first(root, "sub-*/anat/*_T1w.json"),
    }
    found = {name: file for name, file in files.items() if file}
    return found if len(found) == len(files) else {}


def head_model(root: Path, run: Path) -> dict[str, Any]:
    """Return `bem` and `trans` for `mne.fit_dipole`, or nothing if the data set lacks either."""
    files = anatomy_files(root)
    if "landmarks" not in files:
        return files
    import mne_bids

    subject = files["bem"].parents[1]  # FreeSurfer's folder
    trans = mne_bids.get_head_mri_trans(
        mne_bids.get_bids_path_from_fname(run),
        fs_subject=subject.name,
        fs_subjects_dir=subject.parent,
    )
    return {"bem": files["bem"], "trans": trans}
