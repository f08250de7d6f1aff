# The experiments of Allain et al. (ICLR 2022). docs/settings.md explains every key.
# A data set that is not on disk is replaced by a simulated stand-in, and marked as such.
seed: 0
require_real_data: false # true: fail at once rather than simulate

datasets:
  sample:
    source: sample # looked for where MNE keeps it; `make download` fetches it
    drivers:
      auditory: [1, 2]
      visual: [3, 4]
    prepare: {picks: grad, notch: 60, highpass: 2, lowpass: 0, sfreq: 150}
    decompose: {n_atoms: 40, atom_duration: 1, reg: 0.1, n_iter: 100, tol: 1.0e-4}
    threshold: {absolute: 6.0e-11} # T/m; the 60th percentile in the paper
    fit:
      support: [0.03, 0.5] # for the published EM, add `solver: paper` and `n_iter: 400`
    # figure_atoms: {heartbeat: 0, blink: 1, auditory: 2, visual: 6}

  somato:
    source: somato
    drivers:
      somatosensory: [1]
    prepare: {picks: grad, notch: 50, highpass: 2, lowpass: 0, sfreq: 150}
    decompose: {n_atoms: 20, atom_duration: 0.53, reg: 0.2, n_iter: 100, tol: 1.0e-4}
    threshold: {absolute: 1.0e-10}
    fit:
      support: [0, 2] # published EM: 400 steps

  camcan:
    source: camcan # needs a data agreement, and is never downloaded
    # root: path/to/camcan/BIDSsep/smt
    stand_in: {sfreq: 250} # the real 1000 Hz give the Maxwell filter four times the work
    subjects: [CC620264, CC520597, CC723395] # [] takes all; `make camcan-group` tests their age
    drivers: # by name: the numeric codes differ between subjects
      auditory: ["audiovis/*", catch/0]
      visual: ["audiovis/*", catch/1]
    prepare:
      picks: grad
      notch: 50
      highpass: 2
      lowpass: 45 # as in the authors' code; the paper's 125 Hz is above Nyquist at 150 Hz
      sfreq: 150
      maxwell:
        st_duration: 10
        # calibration: path/to/sss_cal.dat
        # crosstalk: path/to/ct_sparse.fif
    decompose: {n_atoms: 20, atom_duration: 0.5, reg: 0.2, n_iter: 100, tol: 1.0e-5}
    fit:
      support: [0, 0.9] # published EM: 200 steps

paper:
  durations: [100, 215, 464, 1000, 2154, 4642, 10000] # T of the synthetic study, in seconds
  fractions: [0.1, 0.3, 0.6] # its P/S
  n_seeds: 30
  n_shards: 3
  percentiles: [0, 20, 40, 60, 80] # Figure A.3
  upper_bounds: [0.5, 1, 2, 5, 10] # Figure A.4
  n_components: 40 # Figures A.5 and A.6

calibration:
  n_simulations: 100 # the figures in docs/validation.md need 400

companions: # built by `make companions`
  # lfp: path/to/rodent_striatum.npy
  # dreams: path/to/DREAMS/DatabaseSpindles
  n_seeds: 10
