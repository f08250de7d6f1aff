"""The tutorials as they are written, and each sentence of their reports against plain MNE."""

import re
import shlex
import subprocess

import numpy as np
import pandas as pd
import plain_mne
import pytest
from plain_mne import Plain
from support import ENVIRONMENT, ROOT, run

import dripp
from dripp.storage import load_table

pytestmark = pytest.mark.slow
ROUNDING = 0.05  # of a share of the trials, which is told in tenths
HANDS = {"cue": ["T1", "T2"], "left": ["T1"], "right": ["T2"]}


def follow(name, folder, data):
    """Run a page's commands but for the download, and check that they print what it quotes."""
    page = (ROOT / f"docs/tutorial-{name}.md").read_text()
    commands = "".join(re.findall(r"(?s)```sh\n(.*?)```", page))
    commands = re.sub(r"(?m)^(dripp download|MOTOR=).*", "", commands)
    start = f"set -e; MOTOR={shlex.quote(str(data / 'eeg-motor-cohort'))}\n"
    variables = ENVIRONMENT | {"DATA": str(data), "MNE_DATASETS_EEGBCI_PATH": str(folder)}
    printed = subprocess.check_output(["bash", "-c", start + commands], cwd=folder, env=variables)
    (folder / "page.py").write_text("".join(re.findall(r"(?s)```python\n(.*?)```", page)))
    run("python", "page.py", cwd=folder)
    for quoted in re.findall(r"(?m)^> (.+)", re.sub(r"(?<=[^>\n])\n> ", " ", page)):
        assert re.sub(r"[\d.]+", "", quoted) in re.sub(r"[\d.]+", "", printed.decode())


def agrees(told, low, high, theirs):
    """MNE has other filters, another baseline and ICA, so the interval gets half as much again."""
    slack = (high - low) / 4
    is_sure = low * high > 0
    return low - slack <= theirs <= high + slack and not (is_sure and told * theirs < 0)


def disagreements(results, plain, pair=None, with_artifacts=None):
    rows, checks, wrong = list(results.responses.itertuples()), {}, {}
    for row, sentence in zip(rows, results.sentences, strict=True):
        own = plain if pd.isna(row.label) else with_artifacts
        checks[sentence] = plain_mne.of_response(own, row, sentence)
        if row.kind == "wave":
            checks[sentence, "latency"] = plain_mne.of_peak(own, row, sentence)
            told, least = plain_mne.of_trials(own, row, sentence)
            if told < least - ROUNDING:
                wrong[sentence, "trials"] = told, least
        elif not all(signs := list(plain_mne.of_bursts(own, row, sentence))):
            wrong[sentence, "bursts"] = signs
    effects = results.effects.query("q_value < 0.05 and measure != 'rate'")
    lags = effects.query("measure == 'latency'").set_index("response").estimate.to_dict()
    for own in effects.itertuples():
        place = own if pd.isna(own.response) else rows[own.response]
        theirs = plain_mne.of_contrast(plain, own, place, pair, lags.get(own.response, 0))
        checks[own] = own.estimate, own.low, own.high, theirs
    assert len(checks) >= 5
    print(*(np.round(own, 2) for own in checks.values()), sep="\n")
    return wrong | {what: own for what, own in checks.items() if not agrees(*own)}


def test_the_erp(data, tmp_path):
    follow("erp", tmp_path, data)
    pair = "target", "nontarget"
    files = sorted(data.glob("eeg-oddball/*.fif"))
    drivers = {name: [name] for name in pair}
    plain, whole = (Plain(files, drivers, 1.3, (-0.5, 0), with_ica) for with_ica in (True, False))
    assert disagreements(dripp.load(tmp_path / "oddball"), plain, pair, whole) == {}


def test_the_steady_response(data, tmp_path):
    follow("steady", tmp_path, data)
    drivers = {name: [name] for name in ("13Hz", "17Hz", "21Hz", "rest")}
    plain = Plain(sorted(data.glob("eeg-flicker/subject-4_*")), drivers, 6, baseline=(-0.5, 0))
    assert disagreements(dripp.load(tmp_path / "flicker"), plain) == {}


def of_subject(data, name, with_ica=True):
    files = sorted(data.glob(f"eeg-motor-cohort/{name}/*.edf"))
    return Plain(files, HANDS, until=5.2, baseline=(-3, 0), with_ica=with_ica)


def disagreements_of_cohort(out, data):
    everyone = [of_subject(data, f"S{n:03}") for n in range(1, 13)]
    groups = load_table(out / "tables/group.tsv").query("n_measured > 0")
    checks = {
        row: (row.size, row.size_low, row.size_high, plain_mne.of_group(everyone, row))
        for row in groups.itertuples()
    }
    of_hands = {row.group: row for row in groups[groups.dataset == "hands"].itertuples()}
    for own in load_table(out / "tables/group_effects.tsv").query("q_value < 0.05").itertuples():
        place = own if pd.isna(own.response) else of_hands[own.response]
        theirs = plain_mne.of_group_contrast(everyone, place, ("left", "right"))
        checks[own] = own.estimate, own.low, own.high, theirs
    assert len(checks) >= 10
    print(*(np.round(own, 2) for own in checks.values()), sep="\n")
    return {what: own for what, own in checks.items() if not agrees(*own)}


def test_the_movement(data, tmp_path):
    (files := tmp_path / "MNE-eegbci-data/files/eegmmidb").mkdir(parents=True)
    (files / "1.0.0").symlink_to(data / "eeg-motor-cohort")
    follow("movement", tmp_path, data)
    plain, whole = (of_subject(data, "S005", with_ica) for with_ica in (True, False))
    assert disagreements(dripp.load(tmp_path / "cue"), plain, with_artifacts=whole) == {}
    assert disagreements_of_cohort(tmp_path / "motor", data) == {}
