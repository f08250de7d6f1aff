"""What a researcher would do with MNE alone, to check each sentence of a report."""

import re
from functools import cache

import mne
import numpy as np
from scipy.signal import find_peaks

NUMBER = r"([-+]?[\d.]+)"
INTERVAL = rf"\(95% CI {NUMBER} to {NUMBER}\)"
PEAK = rf" peaks at (\d+) ms.*? over (\w+): {NUMBER} µV {INTERVAL}"
WAVE = r"After (\S+), a (?:positive|negative)(?:-going)? wave" + PEAK
ARTIFACT = r"After (\S+), (?:blinking|eye movement)" + PEAK
POWER = rf"After (\S+), the power of .+? over (\w+) (rises|falls) by (\d+)% {INTERVAL} from "
POWER += rf"{NUMBER} to {NUMBER} (m?s)"
HIGH = 0.75  # the quantile of the peaks above which they are bursts
BLINK = 100e-6  # volts
LOWPASS = 40  # Hz
LINE = 1.5  # Hz. So narrow a band has the other drivers' trials as its baseline.


class Plain:
    """Filter, take the blinks out by ICA, and cut epochs."""

    def __init__(self, files, drivers, until, baseline, with_ica=True):
        runs = [mne.io.read_raw(file, preload=True).filter(0.1, None) for file in files]
        raw = mne.concatenate_raws(runs).rename_channels(lambda name: name.rstrip("."))
        self.unfiltered, raw = raw, raw.copy().filter(None, LOWPASS)
        if with_ica and "Fp1" in raw.ch_names:
            fast = raw.copy().filter(1, None)
            ica = mne.preprocessing.ICA(20, random_state=0).fit(fast, decim=3)
            raw = ica.apply(raw, exclude=ica.find_bads_eog(fast, ["Fp1", "Fp2"])[0])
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

    def share_of_trials(self, driver, start, end):
        """Return how many trials are more like the others' average than like its opposite."""
        epochs = self._epochs(self.raw, driver, picks="eeg", baseline=(-0.2, 0))
        trials = epochs.get_data(tmin=start, tmax=end + 0.004).reshape(len(epochs), -1)
        return np.mean(np.einsum("tv,tv->t", trials, trials.sum(axis=0) - trials) > 0)

    def share_of_blinks(self, driver, start, end):
        epochs = self._epochs(self.raw, driver, picks=["Fp1", "Fp2"], baseline=(-0.2, 0))
        return np.mean(epochs.get_data(tmin=start, tmax=end).max(axis=(1, 2)) > BLINK)

    def bursts(self, driver, row):
        """Return the changes in the rate of the envelope's high peaks, and in their height."""
        where = driver, row.channel.rstrip("."), row.frequency_low, row.frequency_high
        times, power = self.band(*where)
        peaks = find_peaks(power.ravel())[0]
        delays, heights = times[peaks % len(times)], power.ravel()[peaks]
        spans = self.baseline, (row.start, row.end)
        both = [heights[(delays > start) & (delays < end)] for start, end in spans]
        counts = [(own > np.quantile(both[0], HIGH)).sum() for own in both]
        rates = np.divide(counts, np.ptp(spans, axis=1))
        tops = [own[own > np.quantile(own, HIGH)].mean() for own in both]
        return np.diff(rates)[0], np.diff(tops)[0]

    def _band(self, driver, channel, low, high):
        raw, edge = self.raw.copy().pick(channel), min(2, (high - low) / 2, low)
        if high > LOWPASS:
            raw = self.unfiltered.copy().pick(channel).notch_filter([50, 60], notch_widths=1)
        raw.filter(low, high, l_trans_bandwidth=edge, h_trans_bandwidth=edge)
        epochs = self._epochs(raw.apply_hilbert(), driver, baseline=None)
        trials = epochs.get_data()[:, 0]
        induced = trials if high - low < LINE else trials - trials.mean(axis=0)
        return epochs.times, np.square(np.abs(induced))

    def power(self, *where):
        times, power = self.band(*where)
        if where[3] - where[2] < LINE:
            others = [self.band(name, *where[1:])[1] for name in self.drivers if name != where[0]]
            return times, 100 * (power.mean(0) / np.vstack(others).mean() - 1)
        return times, 100 * mne.baseline.rescale(power.mean(0), times, self.baseline, "percent")

    def course(self, driver, row):
        channel = row.channel.rstrip(".")
        if row.unit != "%":
            return self.wave(driver, channel)
        return self.power(driver, channel, row.frequency_low, row.frequency_high)


def mean_in(course, start, end):
    times, values = course
    return values[(times >= start - 0.004) & (times <= end + 0.004)].mean()


def peak_in(row, sentence):
    return re.match(ARTIFACT if isinstance(row.label, str) else WAVE, sentence)


def of_response(plain, row, sentence):
    """Return the size that a sentence tells, its interval, and MNE's size at that place."""
    if found := peak_in(row, sentence):
        driver, latency, channel, *told = found.groups()
        times = [float(latency) / 1000] * 2
        return *map(float, told), mean_in(plain.wave(driver, channel), *times)
    driver, channel, verb, *told, start, end, unit = re.match(POWER, sentence).groups()
    size, *ends = np.array(told, float) * (-1 if verb == "falls" else 1)
    course = plain.power(driver, channel, row.frequency_low, row.frequency_high)
    times = np.array([start, end], float) / (1000 if unit == "ms" else 1)
    return size, *sorted(ends), mean_in(course, *times)


def of_peak(plain, row, sentence):
    """Return a wave's latency, its interval, and the latency of MNE's extreme near that."""
    driver, _, channel, *_ = peak_in(row, sentence).groups()
    told = np.array(re.search(rf"peaks at (\d+) ms {INTERVAL}", sentence).groups(), float)
    times, values = plain.wave(driver, channel)
    peaks = 1000 * times[find_peaks(-values if "negative" in sentence else values)[0]]
    return *told, peaks[np.abs(peaks - told[0]).argmin()]


def of_bursts(plain, row, sentence):
    """Yield whether each word on the bursts has the sign that a threshold gives."""
    words = ("fewer", "more frequent"), ("weaker", "stronger")
    for (less, more), change in zip(words, plain.bursts(row.driver, row), strict=True):
        if f"% {less}" in sentence or f"% {more}" in sentence:
            yield f"% {more if change > 0 else less}" in sentence


def of_trials(plain, row, sentence):
    """Return the share of trials that is told, and the least that MNE's trials allow.

    Half of the trials without a wave look like it by chance.
    """
    words = re.search(r"in (\d+|few|nearly all)( of 10)? trials", sentence)[1]
    told = {"few": 0, "nearly all": 10}.get(words, words)
    if row.label == "blink":  # the brain's wave at that time is in all trials
        return int(told) / 10, plain.share_of_blinks(row.driver, row.start, row.end)
    return int(told) / 10, 2 * plain.share_of_trials(row.driver, row.start, row.end) - 1


def lag_between(first, second, response):
    """Return the seconds by which the first course has a response's extreme later."""
    sign, times = np.sign(response.size), first[0]
    near = (times > response.start - 0.25) & (times < response.end + 0.25)
    width = max(round((response.end - response.start) / 2 / (times[1] - times[0])), 1)
    smooth = (np.convolve(sign * own[1], np.ones(width), "same")[near] for own in (first, second))
    a, b = (times[near][own.argmax()] for own in smooth)
    return a - b


def of_contrast(plain, effect, response, pair, later=0.0):
    """Return MNE's difference in the size or the latency of a response, which may come `later`."""
    first, second = (plain.course(driver, response) for driver in pair)
    if effect.measure == "latency":
        return lag_between(first, second, response)
    times = (response.start, response.end) if response.unit == "%" else [response.latency] * 2
    shifts = (0, -later) if effect.driver == pair[0] else (later, 0)
    return mean_in(first, *np.add(times, shifts[0])) - mean_in(second, *np.add(times, shifts[1]))


def of_group(everyone, row):
    """Return the subjects' mean size."""
    where = row.driver, row.channel.rstrip(".")
    if row.unit != "%":
        return np.mean([mean_in(own.wave(*where), row.latency, row.latency) for own in everyone])
    courses = (own.power(*where, row.frequency_low, row.frequency_high) for own in everyone)
    return np.mean([mean_in(course, row.start, row.end) for course in courses])


def of_group_contrast(everyone, place, pair):
    """Return the subjects' mean difference. Both conditions' power has one baseline."""
    first, second = (place._replace(driver=driver) for driver in pair)
    if place.unit != "%":
        return of_group(everyone, first) - of_group(everyone, second)

    band, window = (place.frequency_low, place.frequency_high), (place.start, place.end)

    def difference(plain):
        where = place.channel.rstrip("."), *band
        both = [(times, power.mean(0)) for times, power in (plain.band(d, *where) for d in pair)]
        baseline = np.mean([mean_in(course, *plain.baseline) for course in both])
        return np.subtract(*(mean_in(course, *window) for course in both)) / baseline

    return 100 * np.mean(list(map(difference, everyone)))
