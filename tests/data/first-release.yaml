# What the first release (commit 804c9d8) offered, as listed by its own code. Never shorten this.
flags:
  analyze:
    needs: a.fif --driver a=1 --out o
    values: {--driver: 1, --out: 1, --offset: 1, --seed: 1, --events: 1, --cores: 1, --maxwell: 0, --no-clean: 0,
      --picks: 1, --bads: 1, --montage: 1, --reference: 1, --highpass: 1, --lowpass: 1, --notch: 1,
      --sfreq: 1, --n-atoms: 1, --atom-duration: 1, --reg: 1, --engine: 1, --algorithm: 1, --tail-exponent: 1,
      --band: 2, --percentile: 1, --support: 2, --solver: 1, --input-sfreq: 1, --unit: 1, --stim-channel: 1,
      --subjects: 1, --exclude: 1, --sessions: 1, --tasks: 1, --runs: 1}
  inspect:
    needs: a.fif
    values: {--events: 1, --input-sfreq: 1, --unit: 1, --stim-channel: 1}
  fit:
    needs: a.tsv e.tsv --driver a=1 --out o --duration 1
    values: {--driver: 1, --out: 1, --offset: 1, --seed: 1, --duration: 1, --resolution: 1, --support: 2,
      --solver: 1}
  run:
    needs: paper --out o
    values: {--out: 1}
config:
  results: results
  seed: '0'
  require_real_data: 'false'
  datasets: required
  paper: 'null'
  calibration: 'null'
  companions: '{}'
  datasets.NAME.source: files
  datasets.NAME.root: 'null'
  datasets.NAME.recordings: '{}'
  datasets.NAME.subjects: '[]'
  datasets.NAME.exclude: '[]'
  datasets.NAME.sessions: '[]'
  datasets.NAME.tasks: '[]'
  datasets.NAME.runs: '[]'
  datasets.NAME.drivers: required
  datasets.NAME.offsets: '{}'
  datasets.NAME.figure_atoms: '{}'
  datasets.NAME.recordings.NAME.runs: required
  datasets.NAME.recordings.NAME.events: '[]'
  datasets.NAME.read.sfreq: 'null'
  datasets.NAME.read.unit: 'null'
  datasets.NAME.read.stim_channel: 'null'
  datasets.NAME.prepare.picks: '[]'
  datasets.NAME.prepare.bads: '[]'
  datasets.NAME.prepare.montage: 'null'
  datasets.NAME.prepare.reference: 'null'
  datasets.NAME.prepare.highpass: auto
  datasets.NAME.prepare.lowpass: auto
  datasets.NAME.prepare.notch: 'null'
  datasets.NAME.prepare.sfreq: auto
  datasets.NAME.prepare.clean: 'true'
  datasets.NAME.prepare.maxwell: 'null'
  datasets.NAME.prepare.maxwell.calibration: 'null'
  datasets.NAME.prepare.maxwell.crosstalk: 'null'
  datasets.NAME.prepare.maxwell.st_duration: '10.0'
  datasets.NAME.decompose.engine: numba
  datasets.NAME.decompose.n_atoms: '20'
  datasets.NAME.decompose.atom_duration: '0.5'
  datasets.NAME.decompose.reg: auto
  datasets.NAME.decompose.n_iter: '100'
  datasets.NAME.decompose.tol: '0.0001'
  datasets.NAME.decompose.algorithm: greedy
  datasets.NAME.decompose.rank1: 'true'
  datasets.NAME.decompose.tail_exponent: '1.2'
  datasets.NAME.decompose.band: '[11, 16]'
  datasets.NAME.decompose.noise_rule: skewness
  datasets.NAME.threshold.percentile: '0'
  datasets.NAME.threshold.per_atom: 'false'
  datasets.NAME.threshold.absolute: 'null'
  datasets.NAME.fit.support: auto
  datasets.NAME.fit.solver: default
  datasets.NAME.fit.n_iter: 'null'
  datasets.NAME.fit.level: '0.05'
  datasets.NAME.fit.evoked_jitter: '0.06'
  datasets.NAME.fit.min_events: '5'
  datasets.NAME.fit.n_surrogates: 'null'
  datasets.NAME.fit.n_resamples: '200'
  datasets.NAME.stand_in.always: 'false'
  datasets.NAME.stand_in.duration: 'null'
  paper.durations: '[100, 215, 464, 1000, 2154, 4642, 10000]'
  paper.fractions: '[0.1, 0.3, 0.6]'
  paper.n_seeds: '30'
  paper.n_shards: '3'
  paper.percentiles: '[0, 20, 40, 60, 80]'
  paper.upper_bounds: '[0.5, 1, 2, 5, 10]'
  paper.n_components: '40'
  calibration.n_simulations: '400'
  companions.by_default: 'false'
  companions.lfp: 'null'
  companions.dreams: 'null'
  companions.n_seeds: '10'
  companions.n_trials: '100'
  companions.noise_levels: '[0.001, 0.01, 0.1, 1]'
  companions.simulated_duration: '1800'
rules: [all, calibration, camcan_figure, companions, corruption, decompose, dipoles, download, evoked,
  fig4, fig5, fit, ica, lfp, onsets, prepare, rank1_somato, recovery, report, reproduction, sensitivity,
  sheet, spindles, stand_in, stand_in_tree, summary, sweep, sweep_figures, synthetic_figures, table1,
  threshold, time_frequency]
python:
  DriPP: [lower=0.03, upper=0.5, solver='default', n_iter=None, init='smart', tol=1e-09, resolution=0.005,
    random_state=None]
  DriPP.fit: [self, activations, drivers, duration, observed=None]
  DriPP.response: [self, driver, delays]
  DriPP.intensity: [self, times, run=0]
  DriPP.summary: [self, random_state=None, n_surrogates=None, n_resamples=200, level=0.05, evoked_jitter=0.06,
    min_events=5]
  GreedyCDL: [n_atoms=20, n_times_atom=150, reg='auto', n_iter=100, engine='numba', n_threads=1, penalty=None,
    tol=0.0001, random_state=0, progress=False, algorithm='greedy', rank1=True, tail_exponent=1.2]
  GreedyCDL.fit: [self, signal]
  GreedyCDL.transform: [self, signal, refit=True]
  PhasicEvents: ['band=(11, 16)', duration=1.0, n_atoms=8, random_state=0, noise_rule='skewness', n_restarts=20]
  PhasicEvents.check: [self, sfreq]
  PhasicEvents.fit: [self, signal, sfreq]
  simulate: [drivers, duration, baseline, alpha, m, sigma, lower, upper, random_state=None]
