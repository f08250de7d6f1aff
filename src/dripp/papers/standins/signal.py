"""Turn a protocol into a raw MEG recording, with noise at the levels of the real `sample`."""

import mne
import numpy as np
from scipy import fft

from dripp.papers.standins import head
from dripp.papers.standins.protocols import Protocol, Source

_N_BRAIN = 150  # dipoles of background activity
_BRAIN = 2.3e-12  # T/m per root Hz at 1 Hz, on an average gradiometer; power falls as 1/f
_SENSOR = {"grad": 2.9e-13, "mag": 4e-15}  # per root Hz
_HUM = 4e-13  # T/m


def pink_noise(n: int, n_times: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Return noise whose power density is 1/f, down to 0.5 Hz."""
    length = fft.next_fast_len(n_times, real=True)
    shape = np.sqrt(sfreq / 2 / np.maximum(fft.rfftfreq(length, 1 / sfreq), 0.5)).astype(np.float32)
    return fft.irfft(fft.rfft(rng.standard_normal((n, length), np.float32)) * shape, length)[
        :, :n_times
    ]


def topography(source: Source, info: mne.Info) -> np.ndarray:
    """Return the source's field at its peak."""
    if source.dipoles:
        places, moments = np.array(source.dipoles).swapaxes(0, 1)
        field = head.dipole_fields(info, places, moments).sum(axis=1)
    else:
        field = head.distant_field(info, np.array([-0.06, 0.02, -0.33]), np.array([0.6, -0.7, 0.4]))
    return field * source.peak / np.linalg.norm(field[mne.pick_types(info, "grad")])


def _time_course(source: Source, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    course = np.zeros(len(times), np.float32)
    for time in source.times:
        near = slice(*np.searchsorted(times, [time - 0.6, time + 0.6]))
        course[near] += rng.lognormal(0, source.spread) * source.waveform(times[near] - time)
    return course


def render(protocol: Protocol, trigger: str, rng: np.random.Generator) -> mne.io.RawArray:
    """Return 306 MEG channels, an EOG and the `trigger` channel."""
    helmet, sfreq = head.helmet(), protocol.sfreq
    grads = mne.pick_types(helmet, "grad")
    times = np.arange(round(protocol.duration * sfreq)) / sfreq

    places = head.CENTRE + head.directions(_N_BRAIN, rng, -0.2) * rng.uniform(
        0.04, 0.07, (_N_BRAIN, 1)
    )
    brain = head.dipole_fields(helmet, places, head.directions(_N_BRAIN, rng))
    brain *= _BRAIN / np.sqrt(np.square(brain[grads]).sum(axis=1).mean())
    hum = head.distant_field(helmet, np.array([1.0, -1.5, 0.5]), np.array([0.3, 0.5, 0.8]))
    hum *= _HUM / hum[grads].std()
    planted = {source.name: _time_course(source, times, rng) for source in protocol.sources}
    mains = sum(np.sin(2 * np.pi * k * protocol.mains * times) / k**2 for k in (1, 2))
    fields = np.column_stack([brain, hum, *(topography(s, helmet) for s in protocol.sources)])
    courses = np.vstack(
        [pink_noise(_N_BRAIN, len(times), sfreq, rng), mains, *planted.values()], dtype=np.float32
    )

    data = np.zeros((len(fields) + 2, len(times)))
    data[:-2] = fields.astype(np.float32) @ courses
    for row, kind in zip(data, helmet.get_channel_types(), strict=False):
        row += _SENSOR[kind] * np.sqrt(sfreq / 2) * rng.standard_normal(len(times), np.float32)
    data[-2] = 2e-4 * planted["blink"] + 4e-6 * pink_noise(1, len(times), sfreq, rng)[0]
    for onset, code in zip(protocol.onsets, protocol.codes, strict=True):
        data[-1, round(onset * sfreq) :][: round(0.015 * sfreq)] = code

    names = [*helmet.ch_names, "EOG 061", trigger]
    info = mne.create_info(names, sfreq, [*helmet.get_channel_types(), "eog", "stim"])
    for new, old in zip(info["chs"], helmet["chs"], strict=False):
        new.update({field: old[field] for field in ("loc", "coil_type", "coord_frame")})
    info["dev_head_t"], info["line_freq"] = helmet["dev_head_t"], protocol.mains
    info["description"] = "SIMULATED by dripp: no subject was recorded"
    info.set_montage(head.head_shape())
    return mne.io.RawArray(data, info, first_samp=round(43 * sfreq))
