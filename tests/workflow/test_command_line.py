import html
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import BIN, ENVIRONMENT, LATENCY, ONSETS, best, dripp, make_raw, save_raw

from dripp import Fall, analyze, load, simulate
from dripp.cli import main
from dripp.storage import load_table, read_json

ODD = "=é <b>/$x^{$ {y}"


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    return save_raw(tmp_path_factory.mktemp("input") / "a_raw.fif")


def test_odd_names_stay_text_from_input_to_report(tmp_path):
    raw = save_raw(tmp_path / "é {run} $HOME's <i>_raw.fif", label="a/b <i>")
    out, before = tmp_path / "out {x} $y's", raw.read_bytes()
    words = ["analyze", raw, f"--driver={ODD}=a/b <i>", "--n-atoms", 2, "--picks", "Cz"]
    done = dripp(*words, "--out", out)
    assert load(out).drivers == [ODD]
    link = best(out, ODD)
    assert (link.latency, link.verdict) == (pytest.approx(LATENCY, abs=0.01), "evoked")
    assert (link.recording, link.origin, link.n_stimuli) == (raw.stem, "recorded", 40)
    assert done.stdout.rstrip().endswith(str(out / "report.html"))
    assert load(out).sentences[0] in done.stdout
    assert len((done.stdout + done.stderr).splitlines()) < 20
    page = (out / "report.html").read_text()
    assert ODD in html.unescape(page) and ODD not in page and "<i>_raw" not in page
    assert read_json(next(out.glob("data/*/settings.json")))["penalty"] > 0
    assert raw.read_bytes() == before


def test_runs_bad_spans_and_an_empty_result(tmp_path):
    first = make_raw()
    first.annotations.append(0, 30, "BAD_start")
    first.save(tmp_path / "a_raw.fif")
    runs = [tmp_path / "a_raw.fif", save_raw(tmp_path / "b_raw.fif", seed=1, sfreq=250.0)]
    dripp("analyze", *runs, "--driver", "a=tone", "--n-atoms", 2, "--out", tmp_path / "out")
    activations = load_table(next(tmp_path.glob("out/data/*/activations.tsv")))
    assert activations.time[activations.run == 0].min() > 30
    link = best(tmp_path / "out", "a")
    assert link.n_stimuli == (ONSETS > 30).sum() + 40
    # The fit accounts for every activation within the 90 s that were observed, not 120.
    assert 90 * link.baseline + link.n_stimuli * link.alpha == pytest.approx(
        link.n_activations, rel=0.02
    )

    config = tmp_path / "out/config.yaml"
    config.write_text(config.read_text() + "    threshold: {absolute: 1}\n")
    dripp("run", "--out", tmp_path / "out")
    links = load_table(tmp_path / "out/links.tsv")
    assert (links.alpha == 0).all() and (links.verdict == "too few events").all()
    assert (
        "edited"
        in dripp(
            "analyze", *runs, "--driver", "a=tone", "--out", tmp_path / "out", succeeds=False
        ).stderr
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--driver", "b=flash"], "tone (40)"),
        (["--driver", "tone"], "NAME=LABEL"),
        (["--driver", "a=tone"], "twice"),
        (["--atom-duration", "100"], "longer than a run"),
        (["--lowpass", "500"], "Nyquist"),
        (["--support", "0.5", "0.1"], "--support: 0.5 to 0.1 is reversed"),
        (["--support", "30", "500"], "in seconds"),
        (["--reg", "much"], "--reg"),
        (["--n-atoms", "100000"], "--n-atoms"),
        (["--engine", "fast"], "'numba'"),
        (["--events", "a.tsv", "b.tsv"], "--events"),
        (["--events", "missing.tsv"], "missing.tsv"),
        (["--offset", "b=1"], "no driver 'b'"),
        (["--subjects", "01"], "BIDS root"),
    ],
)
def test_mistakes_end_in_one_line_before_anything_is_written(raw, tmp_path, capsys, flags, cause):
    assert (
        main(["analyze", str(raw), "--driver", "a=tone", "--out", str(tmp_path / "out"), *flags])
        == 1
    )
    message = capsys.readouterr().err
    assert cause in message and message.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["config.yaml", "links.tsv", "report.html", "data"])
def test_other_people_s_files_are_never_overwritten(raw, tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert main(["analyze", str(raw), "--driver", "a=tone", "--out", str(tmp_path)]) == 1
    assert "did not write" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


def test_a_reader_that_leaves_early_gets_no_error(raw):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([BIN / "dripp", "inspect", raw], env=ENVIRONMENT, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def test_inspect_and_init(raw, tmp_path, capsys):
    assert main(["inspect", str(raw)]) == 0
    shown = capsys.readouterr().out
    assert all(fact in shown for fact in ["60.0 s at 200 Hz", "6 eeg", "tone (40)"])
    assert main(["init", str(tmp_path)]) == 0
    assert main(["init", str(tmp_path)]) == 1
    assert main(["run", str(tmp_path / "config.yaml"), "--out", str(tmp_path / "out")]) == 1
    assert "run-1.edf does not exist" in capsys.readouterr().err


def test_fit_takes_any_detector_s_times(tmp_path, capsys):
    kernel = {"m": 0.3, "sigma": 0.02, "lower": 0, "upper": 0.8, "random_state": 0}
    trains = {
        name: simulate({"a": ONSETS}, 60, baseline=1, alpha=a, **kernel)
        for name, a in [("spike", 1), ("noise", 0)]
    }
    pd.concat(pd.DataFrame({"atom": k, "time": t}) for k, t in trains.items()).to_csv(
        tmp_path / "a.csv"
    )
    pd.DataFrame({"onset": ONSETS, "trial_type": "tone"}).to_csv(tmp_path / "e.tsv", sep="\t")
    words = [
        "fit",
        tmp_path / "a.csv",
        tmp_path / "e.tsv",
        "--driver",
        "a=tone",
        "--support",
        0,
        0.8,
        "--out",
        tmp_path,
    ]
    assert main([*map(str, words), "--duration", "60"]) == 0
    links = load_table(tmp_path / "links.tsv").set_index("atom")
    assert links.verdict.to_dict() == {"noise": "unlinked", "spike": "evoked"}
    assert links.latency_low["spike"] < 0.3 < links.latency_high["spike"]
    assert main([*map(str, words), "--duration", "30"]) == 1
    assert "outside the duration" in capsys.readouterr().err


def test_fit_leaves_out_the_atoms_that_have_seen_the_stimuli(tmp_path):
    analyze(make_raw(), {"a": "tone"}, n_atoms=2).save(tmp_path)
    files = [str(tmp_path / name) for name in ("activations.tsv", "onsets.tsv")]
    assert main(["fit", *files, "--driver=a=a", "--duration=60", f"--out={tmp_path}/out"]) == 0
    assert load_table(tmp_path / "out/links.tsv").atom.tolist() == [0, 1]


def test_fit_finds_the_detector_s_grid_and_reports_a_fall(tmp_path, capsys):
    onsets, where = 2.0 * np.arange(1, 300), {"lower": 0, "upper": 0.8, "random_state": 0}
    peaks = {"dip": {"a": [Fall(0.7, 0.4, 0.1)]}, "noise": {}}
    trains = {
        k: simulate({"a": onsets}, 600, baseline=4, peaks=own, **where) for k, own in peaks.items()
    }
    tables = [pd.DataFrame({"atom": k, "time": np.rint(80 * t) / 80}) for k, t in trains.items()]
    pd.concat(tables).to_csv(tmp_path / "a.csv", float_format="%.3f")
    pd.DataFrame({"onset": onsets, "trial_type": "tone"}).to_csv(tmp_path / "e.csv")
    files = [str(tmp_path / name) for name in ("a.csv", "e.csv")]
    assert main(["fit", *files, "--driver=a=tone", "--duration=600", f"--out={tmp_path}"]) == 0
    said = capsys.readouterr().out
    assert "grid of 80 Hz" in said and "suppressed" in said
    assert load_table(tmp_path / "links.tsv").verdict.tolist() == ["suppressed", "unlinked"]
    assert load_table(tmp_path / "link_peaks.tsv").depth.tolist() == [pytest.approx(0.7, abs=0.1)]
