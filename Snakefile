# From M/EEG recordings to the waveforms that recur in them, and the stimuli that drive each.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"


pathvars:
    results=str(SETTINGS.results),


report: "rules/captions/workflow.rst"


include: "rules/standins.smk"
include: "rules/prepare.smk"
include: "rules/decompose.smk"
include: "rules/threshold.smk"
include: "rules/fit.smk"
include: "rules/report.smk"
include: "rules/companions.smk"


if SETTINGS.calibration:

    include: "rules/calibration.smk"


if SETTINGS.paper:

    include: "rules/synthetic.smk"
    include: "rules/reproduction.smk"


for source in filter(PAPER.get, PAPER):

    include: f"rules/{source}.smk"


rule all:
    default_target: True
    input:
        every_stage(),
        rules.summary.output,
        study_outputs(),


onstart:
    start()


onsuccess:
    say_done()


onerror:
    say_failed()
