# One dictionary for all of Cam-CAN's sensorimotor task, and the effect of age on each atom's rate.
#
#     make camcan-group
#
# Without a `root`, twelve subjects are SIMULATED. The older they are, the fewer of their stimuli
# give an auditory wave.
results: results/camcan-group

datasets:
  camcan:
    source: camcan
    # root: path/to/camcan/BIDSsep/smt
    stand_in: {n_subjects: 12, duration: 120, sfreq: 250}
    drivers:
      audiovisual: ["audiovis/*"]
    prepare:
      picks: grad
      notch: 50
      maxwell:
        st_duration: 10
        # calibration: path/to/sss_cal.dat
        # crosstalk: path/to/ct_sparse.fif
    decompose: {shared: true}
    fit:
      support: [0, 0.9]
