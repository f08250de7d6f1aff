from pathlib import Path

from dripp.config import Settings
from dripp.older import remove_leftovers
from dripp.results.outputs import Outputs
from dripp.results.provenance import SECTIONS, Record, finish_times
from dripp.stages.covariates import find_predictors
from dripp.stages.responses import facts_of_glm, find_responses
from dripp.workflow.job import job, parameter

with job(snakemake, "Measuring the responses"):
    folder, values = Path(snakemake.output.responses).parent, parameter(snakemake, "settings")
    settings = Settings(**{name: values[name] for name in SECTIONS["responses"]})
    results = Outputs.read(folder, until="regress")
    onsets, searches = results.all_onsets, values["searches"]
    others, kept = results.other_events, results.without_rejected
    design = results.preparation.design(onsets, settings.fit, searches, others, settings.baseline)
    predictors = find_predictors(kept, onsets, results.stimuli, design, settings)
    find_responses(results, design, predictors, settings, searches, values["seed"]).save(folder)
    remove_leftovers(folder)
    follows = finish_times(results.records, "responses")
    Record(values, follows=follows, **facts_of_glm(design)).save(snakemake.output.record)
