# The papers' rules, as far as the config asks for them and has their data sets.


include: "common.smk"
include: "standins.smk"
include: "companions.smk"


if CALIBRATION:

    include: "calibration.smk"


if PAPER_SETTINGS:

    include: "synthetic.smk"
    include: "reproduction.smk"


for source in filter(PAPER.get, PAPER):

    include: f"{source}.smk"
