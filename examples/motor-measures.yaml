# A planned analysis of PhysioNet's motor movement set (Schalk et al. 2004): the power of the mu
# rhythm over each hand's motor cortex, while a fist is moved and while that is only imagined.
#
#     dripp download motor-measures     # 180 MB, to where MNE keeps its data
#     dripp run motor-measures --out mu
#
# The result is mu/tables/group_scores.tsv. If you have the files already, give the data set a
# `root`: the folder that holds S001.
datasets:
  fists:
    source: eegbci
    subjects: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12] # of 109
    runs: [3, 4, 7, 8, 11, 12]
    drivers: # the labels are the same in all runs, so LABEL@RUN tells the conditions apart
      real left: [T1@*R03, T1@*R07, T1@*R11]
      real right: [T2@*R03, T2@*R07, T2@*R11]
      imagined left: [T1@*R04, T1@*R08, T1@*R12]
      imagined right: [T2@*R04, T2@*R08, T2@*R12]
    contrasts:
      hand: {real left: 0.5, imagined left: 0.5, real right: -0.5, imagined right: -0.5}
      movement: {real left: 0.5, real right: 0.5, imagined left: -0.5, imagined right: -0.5}
      interaction: {real left: 1, imagined right: 1, real right: -1, imagined left: -1}
    measures:
      mu C3: {channels: [C3], window: [0.5, 3.5], band: [8, 13], baseline: [-2, 0]}
      mu C4: {channels: [C4], window: [0.5, 3.5], band: [8, 13], baseline: [-2, 0]}
    prepare: {reference: average}
