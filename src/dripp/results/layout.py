"""The names of the files and folders that results are stored in."""

import hashlib
import os
import re
import unicodedata

# In a recording's folder.
SIGNAL, PREPARATION = "signal_raw.fif", "signal.json"
ONSETS, ATOMS, ACTIVATIONS = "onsets.tsv", "atoms.npz", "activations.tsv"
LINKS, PEAKS, RESPONSES = "links.tsv", "link_peaks.tsv", "responses.tsv"
INTENSITIES, QUANTILES = "intensities.tsv", "quantiles.tsv"
STIMULI, TRIALS, CONTRASTS = "stimuli.tsv", "trials.tsv", "contrasts.tsv"
ARTIFACTS, FINDINGS, ESTIMATES = "artifacts.npz", "glm_peaks.npz", "glm_maps.npz"
EFFECTS, TOPOGRAPHIES, VIEWS = "effects.tsv", "topographies.npz", "views.npz"
GAMMA, OTHER_EVENTS = "gamma_raw.fif", "other_events.tsv"
BURSTS, RATES = "bursts.tsv", "rates.npz"
SCORES, REJECTION, AVERAGES = "scores.tsv", "rejection.tsv", "evoked-ave.fif"
RECORD = "provenance/{stage}.json"
ANNOTATIONS = "annotations"
SETTINGS, REPORT = "settings.json", "report.html"

LINK_FILES = [LINKS, PEAKS, INTENSITIES, QUANTILES]

# Each stage in order, and the files that it stores beside its record.
STAGE_FILES = {
    "prepare": [SIGNAL, PREPARATION, GAMMA],
    "onsets": [ONSETS, STIMULI, OTHER_EVENTS],
    "decompose": [ATOMS],
    "clean": [ARTIFACTS, REJECTION],
    "threshold": [ACTIVATIONS],
    "fit": LINK_FILES,
    "regress": [FINDINGS, ESTIMATES],
    "responses": [
        *(RESPONSES, TOPOGRAPHIES, TRIALS, CONTRASTS, EFFECTS, VIEWS, BURSTS, RATES, SCORES),
    ],
}

SHARED_ATOMS, GRAND_AVERAGES = "shared_atoms.npz", "grand-ave.fif"  # in a data set's folder

# In an output folder.
STATE = ".dripp"  # dripp's and Snakemake's own records
GROUP_FIGURES = ["figures/group.pdf", "figures/group.png"]  # only for several recordings
LINK_FIGURES = ["figures/group_links.pdf", "figures/group_links.png"]
OF_COHORTS = GROUP_FIGURES + LINK_FIGURES
MEASURE_FIGURES = "figures/group_measures"  # a folder for each data set
GROUP_NOTES, FAILURES = "tables/group_notes.json", "tables/failures.tsv"
_RESERVED = ("figures", "tables", "logs", "standins", "studies", "smoke")


def folder_name(name: str) -> str:
    """Return a name that is safe in any path; a changed one gets a mark that keeps it unique."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    safe = re.sub(r"[^\w-]+", "_", letters).strip("_-")[:80]
    if safe == name and name not in _RESERVED:
        return name
    return f"{safe or 'name'}-{hashlib.sha256(os.fsencode(name)).hexdigest()[:6]}"


def stages_until(last: str) -> list[str]:
    return list(STAGE_FILES)[: list(STAGE_FILES).index(last) + 1]


def output_files(until: str = "responses") -> list[str]:
    """Return what the stages store, up to one of them."""
    stages = stages_until(until)
    return [file for stage in stages for file in (*STAGE_FILES[stage], RECORD.format(stage=stage))]
