"""Where the paper's three data sets keep their files, and how to get them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from dripp.config import Config, Dataset
from dripp.errors import InputError
from dripp.papers.settings import PaperConfig, PaperDataset
from dripp.recordings.bids import find_recordings, is_bids_root
from dripp.recordings.files import Recording, bids_stem
from dripp.recordings.mne_data import mne_root
from dripp.results.layout import folder_name

PAPER_SUBJECTS = ["CC620264", "CC520597", "CC723395"]
MADE_UP = "SIM"  # starts the label of a simulated subject who stands for no real one
HOW_TO_GET = {
    "sample": "`make download` fetches it with MNE, or set its `root`.",
    "somato": "`make download` fetches it with MNE, or set its `root`.",
    "camcan": "Apply for access at cam-can.org, then set its `root`, which ends in BIDSsep/smt.",
}
RUNS = {
    "sample": "MEG/sample/sample_audvis_raw.fif",
    "somato": "sub-01/meg/sub-01_task-somato_meg.fif",
    "camcan": "sub-{0}/ses-smt/meg/sub-{0}_ses-smt_task-smt_meg.fif",
}


def real_root(dataset: PaperDataset) -> Path | None:
    """Return the folder of the real data, or None where a stand-in has to serve.

    A `root` that the user set never gives a stand-in: without the data, it is a mistake.
    """
    if dataset.stand_in.always:
        return None
    if dataset.root is None:
        usual = None if dataset.source == "camcan" else mne_root(dataset.source)
        return usual if usual and (usual / RUNS[dataset.source]).is_file() else None
    if dataset.source == "camcan" and not is_bids_root(dataset.root):
        lack = "no folder sub-CC*. Cam-CAN's root ends in BIDSsep/smt"
    elif dataset.source != "camcan" and not (dataset.root / RUNS[dataset.source]).is_file():
        lack = f"no file {RUNS[dataset.source]}"
    else:
        return dataset.root
    problem = f"has {lack}" if dataset.root.is_dir() else f"is not a folder, so it has {lack}"
    raise InputError(
        f"The root of {dataset.source}, {dataset.root}, {problem}. Correct `root`, or remove it "
        "to go on without this data."
    )


def recordings(
    name: str, dataset: PaperDataset, root: Path, origin: Literal["recorded", "simulated"]
) -> list[Recording]:
    """Return a data set's recordings under `root`, which holds the real data or a stand-in."""
    if dataset.source != "camcan":
        run = root / RUNS[dataset.source]
        subject = "sub-01" if dataset.source == "somato" else None
        return [
            Recording(dataset=name, name=dataset.source, runs=[run], origin=origin, subject=subject)
        ]
    if origin == "recorded":
        found = find_recordings(name, dataset.model_copy(update={"tasks": ["smt"]}), root)
        return [recording.model_copy(update={"name": recording.subject}) for recording in found]
    made_up = [f"{MADE_UP}{n + 1:02}" for n in range(dataset.stand_in.n_subjects)]
    labels = [label.removeprefix("sub-") for label in dataset.subjects or made_up or PAPER_SUBJECTS]
    return [
        Recording(
            dataset=name,
            name=f"sub-{label}",
            runs=[root / RUNS["camcan"].format(label)],
            origin=origin,
            subject=f"sub-{label}",
        )
        for label in labels
    ]


def locate(name: str, dataset: Dataset, config: Config) -> tuple[Path, list[Recording]]:
    """Return the root and the recordings of the real data set, or else of its stand-in."""
    assert isinstance(dataset, PaperDataset) and isinstance(config, PaperConfig)
    if (root := real_root(dataset)) is not None:
        return root, recordings(name, dataset, root, "recorded")
    if config.require_real_data:
        raise InputError(
            f"require_real_data is set, and data set {name!r} is not on disk. "
            + HOW_TO_GET[dataset.source]
        )
    root = config.results / "standins" / folder_name(name)
    return root, recordings(name, dataset, root, "simulated")


def stand_in_files(recording: Recording, root: Path) -> list[Path]:
    """Return the files that reading a simulated recording opens."""
    (run,) = recording.runs
    if (stem := bids_stem(run)) is None:
        return [run]
    sidecars = [f"{stem}_{suffix}" for suffix in ("events.tsv", "channels.tsv", "meg.json")]
    return [run, *map(run.with_name, sidecars), root / "participants.tsv"]


def place_in_paper(recording: Recording, dataset: PaperDataset) -> int:
    """Return a sort key that puts subjects in the config's order, or else in the paper's."""
    order = [subject.removeprefix("sub-") for subject in dataset.subjects or PAPER_SUBJECTS]
    label = recording.name.removeprefix("sub-")
    return order.index(label) if label in order else len(order)


def describe_stand_ins(simulated: Mapping[str, PaperDataset]) -> str:
    """Say which data sets were simulated, and how to get the real ones."""
    lines = ["These data sets were SIMULATED, not recorded:"]
    for name, dataset in simulated.items():
        always = dataset.stand_in.always
        advice = "its stand_in.always is set." if always else HOW_TO_GET[dataset.source]
        lines.append(f"  {name}: {advice}")
    return "\n".join(lines)
