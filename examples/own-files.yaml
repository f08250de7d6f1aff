# Two subjects' own files: dripp run examples/own-files.yaml --out DIR
datasets:
  oddball:
    recordings:
      subject-01:
        runs: [eeg/s01-run1.vhdr, eeg/s01-run2.vhdr] # one dictionary for both
      subject-02:
        runs: [eeg/s02.edf]
        events: [eeg/s02-events.csv] # columns onset and trial_type
    drivers:
      standard: [1]
      deviant: [2, 3]
    offsets: {standard: 0.018, deviant: 0.018} # the sound card's delay, in seconds
    prepare: {reference: average}
