"""What a researcher would do with MNE alone, to check each sentence of a report."""

import re
from functools import cache

import mne
import numpy as np
from scipy.ndimage import uniform_filter1d

NUMBER = r"([-+]?[\d.]+)"
INTERVAL = rf"\({NUMBER} to {NUMBER}\)"
WAVE = rf"After (\S+), an? \S+ wave peaks at (\d+) ms.*? over (\w+): {NUMBER} µV {INTERVAL}"
POWER = rf"After (\S+), the power of .+? over (\w+) (rises|falls) by (\d+)% {INTERVAL} from "
POWER += rf"{NUMBER} to {NUMBER} (m?s)"
FRAME = 0.5  # seconds, over which a group's power is taken before its logarithm


class Plain:
    """Filter, take the blinks out by ICA, and cut epochs."""

    def __init__(self, files, drivers, until, baseline):
        runs = [mne.io.read_raw(file, preload=True).filter(1, 40) for file in files]
        raw = mne.concatenate_raws(runs).rename_channels(lambda name: name.rstrip("."))
        if "Fp1" in raw.ch_names:
            ica = mne.preprocessing.ICA(20, random_state=0).fit(raw, decim=3)
            raw = ica.apply(raw, exclude=ica.find_bads_eog(raw, ["Fp1", "Fp2"])[0])
        self.raw, self.drivers, self.until, self.baseline = raw, drivers, until, baseline
        self.band = cache(self._band)

    def _epochs(self, raw, driver, **options):
        events, _ = mne.events_from_annotations(raw, dict.fromkeys(self.drivers[driver], 1))
        return mne.Epochs(
            raw, events, tmin=self.baseline[0], tmax=self.until, preload=True, **options
        )

    def wave(self, driver, channel):
        evoked = self._epochs(self.raw, driver, picks=channel, baseline=(-0.2, 0)).average()
        return evoked.times, 1e6 * evoked.data[0]

    def _band(self, driver, channel, low, high):
        raw, edge = self.raw.copy().pick(channel), min(2, (high - low) / 2)
        raw.filter(low, high, l_trans_bandwidth=edge, h_trans_bandwidth=edge)
        epochs = self._epochs(raw.apply_hilbert(envelope=True), driver, baseline=None)
        return epochs.times, np.square(epochs.get_data()[:, 0])

    def power(self, *where):
        times, power = self.band(*where)
        return times, 100 * mne.baseline.rescale(power.mean(0), times, self.baseline, "percent")

    def log_power(self, *where):
        times, power = self.band(*where)
        logs = np.log(uniform_filter1d(power, round(FRAME * self.raw.info["sfreq"]))).mean(0)
        return times, mne.baseline.rescale(logs, times, (self.baseline[0], -FRAME / 2), "mean")

    def course(self, driver, row):
        channel = row.channel.rstrip(".")
        if row.unit != "%":
            return self.wave(driver, channel)
        if hasattr(row, "frequency_low"):
            return self.power(driver, channel, row.frequency_low, row.frequency_high)
        return self.power(driver, channel, row.frequency / 1.2, row.frequency * 1.2)


def mean_in(course, start, end):
    times, values = course
    return values[(times >= start - 0.004) & (times <= end + 0.004)].mean()


def of_response(plain, row, sentence):
    """Return the size that a sentence tells, its interval, and MNE's size at that place."""
    if found := re.match(WAVE, sentence):
        driver, latency, channel, *told = found.groups()
        times = [float(latency) / 1000] * 2
        return *map(float, told), mean_in(plain.wave(driver, channel), *times)
    driver, channel, verb, *told, start, end, unit = re.match(POWER, sentence).groups()
    size, *ends = np.array(told, float) * (-1 if verb == "falls" else 1)
    course = plain.power(driver, channel, row.frequency_low, row.frequency_high)
    times = np.array([start, end], float) / (1000 if unit == "ms" else 1)
    return size, *sorted(ends), mean_in(course, *times)


def lag_between(first, second, response):
    """Return the seconds by which the first course has a response's extreme later."""
    sign, times = np.sign(response.size), first[0]
    near = (times > response.start - 0.25) & (times < response.end + 0.25)
    width = max(round((response.end - response.start) / 2 / (times[1] - times[0])), 1)
    smooth = (np.convolve(sign * own[1], np.ones(width), "same")[near] for own in (first, second))
    a, b = (times[near][own.argmax()] for own in smooth)
    return a - b


def of_contrast(plain, effect, response, pair):
    """Return MNE's difference in the size or the latency of a response."""
    first, second = (plain.course(driver, response) for driver in pair)
    if effect.measure == "latency":
        return lag_between(first, second, response)
    times = np.array([response.latency] * 2)
    if response.unit == "%":  # the search's effects have no stored window
        times = (
            (response.start, response.end)
            if hasattr(response, "start")
            else np.add(times, [-0.1, 0.1])
        )
    return mean_in(first, *times) - mean_in(second, *times)


def of_group(everyone, row):
    """Return the subjects' mean size. A group's change in power is that of the geometric mean."""
    where = row.driver, row.channel.rstrip(".")
    if row.unit != "%":
        return np.mean([mean_in(own.wave(*where), row.latency, row.latency) for own in everyone])
    courses = (own.log_power(*where, row.frequency_low, row.frequency_high) for own in everyone)
    return np.mean([100 * np.expm1(mean_in(own, row.start, row.end)) for own in courses])
