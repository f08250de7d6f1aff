# The paper's rules on small simulated data: a check that everything runs, not a result.
results: results/smoke

datasets:
  sample:
    source: sample
    stand_in: {always: true, duration: 120}
    drivers:
      auditory: [1, 2]
      visual: [3, 4]
    prepare: {notch: 60}
    decompose: {n_atoms: 16, atom_duration: 0.6, reg: 0.12}
    fit: {support: [0.03, 0.5], n_resamples: 50}

  somato:
    source: somato
    stand_in: {always: true, duration: 500}
    drivers:
      somatosensory: [1]
    decompose: {n_atoms: 10, atom_duration: 0.53, reg: 0.2}
    fit: {support: [0, 2], n_resamples: 50}

  camcan:
    source: camcan
    stand_in: {always: true, duration: 30, sfreq: 250}
    subjects: [CC620264]
    drivers:
      auditory: ["audiovis/*", catch/0]
      visual: ["audiovis/*", catch/1]
    prepare: {maxwell: {st_duration: 10}}
    decompose: {n_atoms: 6}
    fit: {support: [0, 0.9], n_resamples: 50}

paper:
  durations: [100, 1000]
  fractions: [0.1, 0.6]
  n_seeds: 4
  n_shards: 1
  percentiles: [0, 60]
  upper_bounds: [0.5, 2]
  n_components: 10

calibration:
  n_shards: 2
  n_simulations: 2

companions:
  by_default: true
  n_seeds: 2
  n_trials: 20
  noise_levels: [0.01, 1]
  simulated_duration: 120
