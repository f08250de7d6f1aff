# From M/EEG recordings to the waveforms that recur in them, and the stimuli that drive each.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"


pathvars:
    results=str(SETTINGS.results),


report: "rules/captions/workflow.rst"


include: "rules/prepare.smk"
include: "rules/decompose.smk"
include: "rules/threshold.smk"
include: "rules/fit.smk"
include: "rules/responses.smk"
include: "rules/report.smk"
include: "rules/validation.smk"
include: "rules/papers/all.smk"


rule all:
    default_target: True
    input:
        every_recording_output(),
        rules.summary.output,
        stand_in_outputs(),
        study_outputs(),


onstart:
    start()


onsuccess:
    say_done()
    say_simulated()


onerror:
    say_failed()
