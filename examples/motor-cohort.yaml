# A real cohort: PhysioNet's motor movement set (Schalk et al. 2004). A target appears on the left
# or on the right, and the subject moves that fist for 4.1 s.
#
#     dripp download motor-cohort       # 90 MB, to where MNE keeps its data
#     dripp run motor-cohort --out motor
#
# If you have the files already, give each data set a `root`: the folder that holds S001.
datasets:
  movement: # what both hands share, with all 45 trials of a subject
    source: eegbci
    subjects: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12] # of 109
    runs: [3, 7, 11]
    drivers:
      cue: [T1, T2]
  hands: # where they differ
    source: eegbci
    subjects: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
    runs: [3, 7, 11]
    drivers:
      left: [T1]
      right: [T2]
    contrasts: [[left, right]]
    decompose: {shared: true, n_atoms: 30} # one dictionary, whose atoms are tested across subjects
