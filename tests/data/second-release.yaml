# What the second release (commit d6939d4) offered, as listed by its own code. Never shorten this.
flags:
  analyze:
    needs: a.fif --driver a=1 --out o
    values: {--driver: 1, --out: 1, --offset: 1, --seed: 1, --events: 1, --contrast: 2, --cores: 1, --maxwell: 0,
      --proj: 0, --no-clean: 0, --whiten: 0, --no-whiten: 0, --guided: 0, --no-guided: 0, --picks: 1,
      --bads: 1, --montage: 1, --reference: 1, --highpass: 1, --lowpass: 1, --notch: 1, --sfreq: 1, --atoms: 1,
      --n-atoms: 1, --atom-duration: 1, --reg: 1, --engine: 1, --algorithm: 1, --tail-exponent: 1, --band: 2,
      --percentile: 1, --support: 2, --solver: 1, --input-sfreq: 1, --unit: 1, --stream: 1, --sample-bits: 1,
      --stim-channel: 1, --stim-mask: 1, --stim-style: 1, --stim-rest: 1, --label-column: 1, --onset-column: 1,
      --onset-unit: 1, --onset-zero: 1, --bad-labels: 1, --encoding: 1, --subjects: 1, --exclude: 1, --sessions: 1,
      --tasks: 1, --runs: 1, --acq: 1, --proc: 1, --datatype: 1}
  inspect:
    needs: a.fif
    values: {--events: 1, --quick: 0, --maxwell: 0, --proj: 0, --no-clean: 0, --picks: 1, --bads: 1, --montage: 1,
      --reference: 1, --highpass: 1, --lowpass: 1, --notch: 1, --sfreq: 1, --input-sfreq: 1, --unit: 1,
      --stream: 1, --sample-bits: 1, --stim-channel: 1, --stim-mask: 1, --stim-style: 1, --stim-rest: 1,
      --label-column: 1, --onset-column: 1, --onset-unit: 1, --onset-zero: 1, --bad-labels: 1, --encoding: 1,
      --subjects: 1, --exclude: 1, --sessions: 1, --tasks: 1, --runs: 1, --acq: 1, --proc: 1, --datatype: 1}
  fit:
    needs: a.tsv e.tsv --driver a=1 --out o --duration 1
    values: {--driver: 1, --out: 1, --offset: 1, --seed: 1, --duration: 1, --resolution: 1, --support: 2,
      --solver: 1, --label-column: 1, --onset-column: 1, --onset-unit: 1, --onset-zero: 1, --bad-labels: 1,
      --encoding: 1}
  init:
    needs: d
    values: {}
  download:
    needs: paper
    values: {}
  run:
    needs: paper --out o
    values: {--out: 1}
config: {results: results, seed: '0', datasets: required, validation: '{}', require_real_data: 'false',
  paper: 'null', calibration: 'null', companions: '{}', datasets.NAME.drivers: required, datasets.NAME.offsets: '{}',
  datasets.NAME.contrasts: '[]', datasets.NAME.source: files, datasets.NAME.root: 'null', datasets.NAME.participants: 'null',
  datasets.NAME.recordings: '{}', datasets.NAME.subjects: '[]', datasets.NAME.exclude: '[]', datasets.NAME.sessions: '[]',
  datasets.NAME.tasks: '[]', datasets.NAME.runs: '[]', datasets.NAME.acq: '[]', datasets.NAME.proc: 'null',
  datasets.NAME.datatype: 'null', datasets.NAME.figure_atoms: '{}', datasets.NAME.read.sfreq: 'null',
  datasets.NAME.read.unit: 'null', datasets.NAME.read.stim_channel: 'null', datasets.NAME.read.stim_mask: 'null',
  datasets.NAME.read.stim_style: auto, datasets.NAME.read.stim_rest: 'null', datasets.NAME.read.label_column: '[]',
  datasets.NAME.read.onset_column: 'null', datasets.NAME.read.onset_unit: 'null', datasets.NAME.read.onset_zero: 'null',
  datasets.NAME.read.bad_labels: '[]', datasets.NAME.read.encoding: 'null', datasets.NAME.read.stream: 'null',
  datasets.NAME.read.sample_bits: 'null', datasets.NAME.prepare.picks: '[]', datasets.NAME.prepare.bads: '[]',
  datasets.NAME.prepare.montage: 'null', datasets.NAME.prepare.reference: 'null', datasets.NAME.prepare.highpass: auto,
  datasets.NAME.prepare.lowpass: auto, datasets.NAME.prepare.notch: 'null', datasets.NAME.prepare.sfreq: auto,
  datasets.NAME.prepare.clean: 'true', datasets.NAME.prepare.proj: 'false', datasets.NAME.prepare.maxwell: 'null',
  datasets.NAME.prepare.maxwell.calibration: 'null', datasets.NAME.prepare.maxwell.crosstalk: 'null',
  datasets.NAME.prepare.maxwell.st_duration: '10.0', datasets.NAME.prepare.maxwell.find_bads: 'true',
  datasets.NAME.decompose.engine: numba, datasets.NAME.decompose.atoms: 'null', datasets.NAME.decompose.n_atoms: '20',
  datasets.NAME.decompose.atom_duration: '0.5', datasets.NAME.decompose.reg: auto, datasets.NAME.decompose.whiten: auto,
  datasets.NAME.decompose.guided: auto, datasets.NAME.decompose.learn_from: auto, datasets.NAME.decompose.n_iter: '100',
  datasets.NAME.decompose.tol: '0.0001', datasets.NAME.decompose.algorithm: greedy, datasets.NAME.decompose.rank1: 'true',
  datasets.NAME.decompose.tail_exponent: '1.2', datasets.NAME.decompose.band: '[11, 16]', datasets.NAME.decompose.noise_rule: skewness,
  datasets.NAME.threshold.percentile: '0', datasets.NAME.threshold.per_atom: 'false', datasets.NAME.threshold.absolute: 'null',
  datasets.NAME.fit.support: auto, datasets.NAME.fit.solver: default, datasets.NAME.fit.n_iter: 'null',
  datasets.NAME.fit.level: '0.05', datasets.NAME.fit.evoked_jitter: '0.06', datasets.NAME.fit.min_events: '5',
  datasets.NAME.fit.n_surrogates: 'null', datasets.NAME.fit.n_resamples: '200', datasets.NAME.recordings.NAME.runs: required,
  datasets.NAME.recordings.NAME.events: '[]', datasets.NAME.recordings.NAME.subject: 'null', datasets.NAME.stand_in.always: 'false',
  datasets.NAME.stand_in.duration: 'null', validation.datasets: '[]', validation.sizes: '[0.12, 0.18,
    0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8]', validation.jitters: '[0, 0.06]', validation.n_repeats: '2',
  validation.n_nulls: '10', paper.durations: '[100, 215, 464, 1000, 2154, 4642, 10000]', paper.fractions: '[0.1,
    0.3, 0.6]', paper.n_seeds: '30', paper.n_shards: '3', paper.percentiles: '[0, 20, 40, 60, 80]', paper.upper_bounds: '[0.5,
    1, 2, 5, 10]', paper.n_components: '40', calibration.n_simulations: '400', calibration.n_shards: '8',
  companions.by_default: 'false', companions.lfp: 'null', companions.dreams: 'null', companions.n_seeds: '10',
  companions.n_trials: '100', companions.noise_levels: '[0.001, 0.01, 0.1, 1]', companions.simulated_duration: '1800'}
rules: [all, annotate, calibration, calibration_shard, camcan_figure, companions, compare, corruption,
  decompose, dipoles, download, evoked, fig4, fig5, fit, guide, ica, lfp, onsets, prepare, rank1_somato,
  recovery, report, reproduction, sensitivity, sheet, spindles, stand_in, stand_in_sidecars, stand_in_tree,
  summary, sweep, sweep_figures, synthetic_figures, table1, threshold, time_frequency, trials, validation]
python:
  DriPP: [lower=0.03, upper=0.5, solver='default', n_iter=None, init='smart', tol=1e-09, resolution=None,
    random_state=None]
  DriPP.fit: [self, activations, drivers, duration, observed=None]
  DriPP.intensity: [self, times, run=0]
  DriPP.response: [self, driver, delays]
  DriPP.summary: [self, random_state=None, n_surrogates=None, n_resamples=200, level=0.05, evoked_jitter=0.06,
    min_events=5, by_peak=False]
  Fall: [depth, m, sigma, flatness=2.0]
  GreedyCDL: [n_atoms=20, n_times_atom=150, reg='auto', n_iter=100, engine='numba', n_threads=1, penalty=None,
    tol=0.0001, random_state=0, progress=False, algorithm='greedy', rank1=True, tail_exponent=1.2]
  GreedyCDL.fit: [self, signal, y=None]
  GreedyCDL.fit_transform: [self, signal, y=None]
  GreedyCDL.transform: [self, signal, refit=True]
  PhasicEvents: ['band=(11, 16)', duration=1.0, n_atoms=8, random_state=0, noise_rule='skewness', n_restarts=20]
  PhasicEvents.check: [self, sfreq]
  PhasicEvents.fit: [self, signal, sfreq]
  Results.plot_atom: [self, atom]
  Results.plot_atoms: [self]
  Results.plot_driver: [self, driver]
  Results.plot_response: [self, response]
  Results.plot_trials: [self, response]
  Results.report: [self, path]
  Results.save: [self, folder]
  Results.to_annotations: [self, run=0]
  Rise: [alpha, m, sigma]
  analyze: [raw, drivers, events=None, seed=0, cores=None, '**options']
  load: [folder, recording=None, dataset=None]
  simulate: [drivers, duration, baseline, alpha=None, m=None, sigma=None, lower, upper, random_state=None,
    peaks=None]
results: [activations, all_onsets, atoms, contrasts, drivers, intensities, level, links,
  methods, n_runs, notes, onsets, origin, peaks, plot_atom, plot_atoms, plot_driver, plot_response,
  plot_trials, preparation, provenance, quantiles, records, report, responses, save, sentences,
  signal, support, title, to_annotations, trials]
columns:
  activations.tsv: [atom, run, time, amplitude, guided]
  contrasts.tsv: [dataset, recording, origin, first, second, atom, change_difference, change_difference_low,
    change_difference_high, amplitude_difference, amplitude_difference_low, amplitude_difference_high,
    latency_difference, latency_difference_low, latency_difference_high, p_value, q_value, start, stop,
    joint_score, largest_at, n_first, n_second, label, guided, doubt, channel, responses]
  intensities.tsv: [atom, driver, delay, rate, low, high, guided]
  link_peaks.tsv: [dataset, recording, origin, atom, driver, peak, verdict, latency, latency_low, latency_high,
    jitter, change, change_low, change_high, depth, guided]
  links.tsv: [dataset, recording, origin, atom, driver, n_activations, n_stimuli, baseline, alpha, m,
    sigma, latency, jitter, ratio, llr, p_value, q_value, alpha_low, alpha_high, latency_low, latency_high,
    ttest_p, gof_p, verdict, joint_with, label, n_peaks, change, change_low, change_high, doubt, guided]
  onsets.tsv: [driver, run, onset, duration]
  quantiles.tsv: [atom, uniform, rescaled, guided]
  responses.tsv: [dataset, recording, origin, driver, response, atom, atoms, verdict, latency, latency_low,
    latency_high, jitter, change, frequency, channel, q_value, label, change_low, change_high, guided,
    joint_with, doubt]
  trials.tsv: [dataset, recording, origin, driver, response, run, onset, probability, latency, amplitude,
    verdict, artifact]
  tables/group.tsv: [dataset, driver, group, verdict, label, n_subjects, share, latency, latency_low,
    latency_high, frequency, p_value, q_value, change, change_low, change_high, channel, origin]
  tables/group_subjects.tsv: [dataset, driver, group, participant_id, found, latency, jitter, change,
    frequency, channel, responses, origin]
  tables/group_contrasts.tsv: [dataset, first, second, driver, group, measure, n_subjects, value, low,
    high, p_value, q_value, origin, doubt]
  tables/group_covariates.tsv: [dataset, driver, group, measure, column, effect, n_subjects, value, low,
    high, p_value, q_value, origin]
sentences: ['After usual, a positive wave strongest at Fz peaks at 203 ms (95% interval 199 to 206 ms).',
  'After rare, a positive wave strongest at Pz peaks at 593 ms (95% interval 589 to 597 ms).', 'After
    rare, a positive wave strongest at Fz peaks at 194 ms (95% interval 190 to 199 ms).']
