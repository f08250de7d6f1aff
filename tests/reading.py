"""Short ways to read a run in a test, and writers for the formats that MNE cannot export."""

import struct
from collections import Counter

import edfio
import mne
import numpy as np
from support import CHANNELS, ONSETS, make_raw

from dripp.config import Prepare, Read
from dripp.recordings.loading import load_run
from dripp.stages.prepare import prepare

SIGNAL = make_raw().get_data()  # a minute at 200 Hz
SAMPLES = np.rint(ONSETS * 200).astype(int)


def opened(signal, events=None, **settings):
    return load_run(signal, events, Read(**settings))


def onsets(run, label):
    return np.array([event.onset for event in run.stimuli.events if label in event.labels])


def counts(run):
    """How many events each label selects."""
    return Counter(label for event in run.stimuli.events for label in event.labels)


def account(*runs, **settings):
    return prepare(runs, Prepare(**{"sfreq": 100, **settings})).preparation


def names_of(run, kind):
    types = run.raw.get_channel_types()
    return [name for name, own in zip(run.raw.ch_names, types, strict=True) if own == kind]


def pulses(times, value=1, sfreq=200, width=0.05):
    line = np.zeros(60 * sfreq)
    for start in np.rint(times * sfreq).astype(int):
        line[start : start + max(round(width * sfreq), 1)] = value
    return line


def with_lines(lines, kind="stim"):
    info = mne.create_info([*CHANNELS, *lines], 200, ["eeg"] * 6 + [kind] * len(lines))
    return mne.io.RawArray(np.vstack([SIGNAL, *lines.values()]), info)


def write_edf(path, more=(), labels=()):
    eeg = [
        edfio.EdfSignal(1e6 * row, 200, label=name, physical_dimension="uV")
        for name, row in zip(CHANNELS, SIGNAL, strict=True)
    ]
    notes = [edfio.EdfAnnotation(t, None, label) for t, label in zip(ONSETS, labels, strict=False)]
    edfio.Edf([*eeg, *more], annotations=notes or None).write(path)
    return path


def write_edf_with_pauses(path, pauses, end="\0"):
    """`pauses` has the seconds of pause before some of the records, which last 1 s.

    `end` closes each list of annotations.
    """

    def fields(values, width):
        return b"".join(str(value).ljust(width).encode() for value in values)

    head = fields([0], 8) + fields(["X X X X", "Startdate 01-JAN-2020 X X X"], 80)
    head += fields(["01.01.20", "10.00.00", 256 * 9], 8) + fields(["EDF+D"], 44)
    head += fields([60, 1], 8) + fields([8], 4)
    head += fields([*CHANNELS, "Trigger", "EDF Annotations"], 16) + fields([""] * 8, 80)
    head += fields(["uV"] * 7 + [""], 8)
    for value in (-3276.8, 3276.7, -32768, 32767):
        head += fields([value] * 8, 8)
    head += fields([""] * 8, 80) + fields([200] * 6 + [100, 40], 8) + fields([""] * 8, 32)
    signal, trigger = np.rint(SIGNAL * 1e7).astype("<i2"), pulses(ONSETS, 70, 100).astype("<i2")
    for second in range(60):
        shift = 0.25 + sum(length for at, length in pauses.items() if at <= second)
        lists = f"+{second + shift:g}\x14\x14{end}"
        lists += "".join(f"+{t + shift:.2f}\x14tone\x14{end}" for t in ONSETS if int(t) == second)
        head += (
            signal[:, 200 * second :][:, :200].tobytes() + trigger[100 * second :][:100].tobytes()
        )
        head += lists.encode().ljust(80, b"\0")
    path.write_bytes(head)
    return path


def write_ctf(folder, n_trials=1, pause=0, n_before=0, n_averaged=0):
    """EEG, a trigger and the system clock, without a table of balancing. `pause` is in seconds."""
    kinds = dict.fromkeys(CHANNELS, (9, 1e8)) | {"UPPT001": (11, 1), "SCLK01-177": (17, 200)}
    head, length = bytearray(1846), 12000 // n_trials
    head[:7], head[778:783], head[1033:1043] = b"MEG42RS", b"09:30", b"02/03/2021"
    struct.pack_into(">h", head, 776, n_averaged)
    struct.pack_into(">ih2xddh2xi", head, 1288, length, len(kinds), 200, 60, n_trials, n_before)
    names = b"".join(struct.pack("32s", name.encode()) for name in kinds)
    sensors = b"".join(
        struct.pack(">h6x3d1296x", kind, 1, gain, 1) for kind, gain in kinds.values()
    )
    clock = 1000 + np.arange(12000) + np.arange(12000) // length * pause * 200
    trials = np.split(np.vstack([1e8 * SIGNAL, pulses(ONSETS, 7), clock]), n_trials, axis=1)
    folder.mkdir()
    (folder / f"{folder.stem}.res4").write_bytes(head + names + sensors + bytes(2))
    (folder / f"{folder.stem}.meg4").write_bytes(b"MEG41CP\0" + np.array(trials, ">i4").tobytes())
    return folder


def write_neuroscan(path, bits=16):
    """Its header has no count of samples."""
    data = np.rint(SIGNAL * 1e7).astype(f"<i{bits // 8}")
    head = bytearray(900 + 75 * 6)
    head[:11], head[225:233], head[235:243] = b"Version 3.0", b"01/01/20", b"10:00:00"
    struct.pack_into("<H4xH", head, 370, 6, 200)
    struct.pack_into("<i", head, 886, len(head) + data.nbytes)
    for i, name in enumerate(CHANNELS):
        struct.pack_into(
            "<10s9x2f32xf8xf", head, 900 + 75 * i, name.encode(), 10 * i, i % 3, 20.48, 1
        )
    places = len(head) + 6 * data.itemsize * (SAMPLES + 1)
    events = b"".join(struct.pack("<HBBi", 7, 0, 0, place) for place in places)
    path.write_bytes(head + data.T.tobytes() + struct.pack("<Bii", 1, len(events), 0) + events)
    return path


def write_egi(path, tracks=None):
    tracks = tracks or {"DIN7": pulses(ONSETS)}
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 10, 0, 0, 0, 200, 6, 1, 0, 0, 12000, len(tracks))
    data = np.vstack([SIGNAL * 1e6, *tracks.values()]).T.astype(">f4")
    path.write_bytes(head + "".join(tracks).encode() + data.tobytes())
    return path


def write_ant(path, described=True):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in CHANNELS:
        pyeep.add_channel(channels, name, "ref", "uV")
    handle = pyeep.write_cnt(str(path), 200, channels, 0)
    pyeep.add_samples(handle, (SIGNAL.T * 1e6).ravel().tolist(), 6)
    pyeep.close(handle)
    about = b"[StartDate]\n43831.0\n[StartFraction]\n0.0\n[SubjectName]\nab\n[SubjectSex]\nF\n"
    about = about.ljust(100, b"\n")
    events = b"".join(struct.pack("<i8s", sample, b"7") for sample in SAMPLES)
    body = path.read_bytes()[8:] + b"evt " + struct.pack("<I", len(events)) + events
    body += (b"info" + struct.pack("<I", len(about)) + about) * described
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


def write_mff(path):
    from datetime import UTC, datetime, timedelta

    import mffpy
    from mffpy.bin_writer import BinWriter

    start = datetime(2020, 1, 1, 10, tzinfo=UTC)
    writer, block = mffpy.Writer(str(path)), BinWriter(sampling_rate=200, data_type="EEG")
    block.add_block(np.resize(SIGNAL * 1e6, (33, 12000)).astype(np.float32))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(block)
    events = [
        {"beginTime": start + timedelta(seconds=t), "duration": 1000, "code": "DIN7"}
        for t in ONSETS
    ]
    writer.addxml("eventTrack", "Events_DIN.xml", name="DIN", trackType="EVNT", events=events)
    writer.write()
    return path


def write_curry(path):
    def block(name, rows):
        lines = "".join(f"{row}\n" for row in rows)
        return f"\n{name} START\n{name} END\n\n{name} START_LIST\n{lines}{name} END_LIST\n"

    start = {"Year": 2020, "Month": 1, "Day": 1, "Hour": 10, "Min": 0, "Sec": 0, "Millisec": 0}
    facts = {
        "NumSamples": 12000,
        "NumChannels": 6,
        "NumTrials": 1,
        "SampleFreqHz": 200,
        "SampleTimeUsec": 5000,
    }
    facts |= dict(
        DataByteOrder="INTEL", AmplifierInfo="", **{f"Start{k}": v for k, v in start.items()}
    )
    head = "".join(f"{name} = {value}\n" for name, value in facts.items())
    head += "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 6\nDEVICE_PARAMETERS END\n"
    head += block("LABELS", CHANNELS) + block(
        "SENSORS", [f"{9 * i}\t{i % 3}\t80" for i in range(6)]
    )
    head += block("IMPEDANCE_VALUES", ["\t".join(["5"] * 6)])
    head += block("EPOCH_LABELS", []) + block("EPOCH_INFORMATION", [])
    rows = [f"{sample}\t0\t7\t-1\t{sample}\t{sample}" + "\t0" * 5 for sample in SAMPLES]
    path.write_bytes((SIGNAL.T * 1e6).astype("<f4").tobytes())
    path.with_suffix(".cdt.dpa").write_text(head)
    events = block("NUMBER_LIST", rows) + block("REMARK_LIST", ["7"] * len(rows))
    path.with_suffix(".cdt.cef").write_text(events)
    return path


def write_xdf(path, kept=slice(None), more=(), with_gaze=False):
    """The clock starts at 5000 s. `more` names further streams of type EEG."""

    def chunk(tag, body):
        return b"\4" + struct.pack("<IH", len(body) + 2, tag) + body

    def stream(number, name, kind, rate, rows, description=""):
        form, n_channels = ("string", 1) if kind == "Markers" else ("float32", 6)
        facts = {"name": name, "type": kind, "channel_count": n_channels, "nominal_srate": rate}
        facts |= {"channel_format": form, "desc": description}
        info = "<info>" + "".join(f"<{k}>{v}</{k}>" for k, v in facts.items()) + "</info>"
        own, count = struct.pack("<I", number), b"\4" + struct.pack("<I", len(rows))
        samples = b"".join(b"\x08" + struct.pack("<d", 5000 + t) + row for t, row in rows)
        return (
            chunk(2, own + info.encode())
            + chunk(3, own + count + samples)
            + chunk(6, own + b"<info/>")
        )

    channels = "".join(
        f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in CHANNELS
    )
    rows = [(i / 200, (SIGNAL[:, i] * 1e6).astype("<f4").tobytes()) for i in np.arange(12000)[kept]]
    body = chunk(1, b"<info><version>1.0</version></info>")
    body += stream(1, "cues", "Markers", 0, [(t, b"\1\1" + b"7") for t in ONSETS])
    for number, name in enumerate(["cap", *more], 2):
        body += stream(number, name, "EEG", 200, rows, f"<channels>{channels}</channels>")
    body += stream(9, "tracker", "Gaze", 0, rows[::2]) * with_gaze
    path.write_bytes(b"XDF:" + body)
    return path
