from dripp.config import Settings
from dripp.results.artifacts import Artifacts
from dripp.results.provenance import SECTIONS, Record
from dripp.signal.stretches import Prepared
from dripp.stages.covariates import find_predictors
from dripp.stages.regress import regress
from dripp.storage import load_table, load_texts
from dripp.workflow.job import job, parameter

with job(snakemake, "Searching for waves and rhythms"):
    files, output, values = snakemake.input, snakemake.output, parameter(snakemake, "settings")
    settings = Settings(**{name: values[name] for name in SECTIONS["regress"]})
    prepared = Prepared.load(files.signal, files.preparation, files.gamma)
    prepared = prepared.without(load_table(files.rejection))
    onsets, others = load_table(files.onsets), load_table(files.others)
    design = prepared.preparation.design(
        onsets, settings.fit, values["searches"], others, settings.baseline
    )
    predictors = find_predictors(prepared, onsets, load_texts(files.stimuli), design, settings)
    level = settings.fit.level if values["searches"] else None
    artifacts = Artifacts.load(files.artifacts)
    findings, maps, notes = regress(prepared, artifacts, design, predictors, level, values["seed"])
    findings.save(output.peaks)
    maps.save(output.maps)
    Record(values, notes=notes).save(output.record)
