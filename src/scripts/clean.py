from dripp.config import Clean, Fit
from dripp.results.artifacts import Artifacts
from dripp.results.provenance import Record
from dripp.workflow.job import job, parameter

with job(snakemake):
    files, settings = snakemake.input, parameter(snakemake, "settings")
    artifacts, notes = Artifacts.none(), list[str]()
    if settings:  # these are slow to import
        from dripp.signal.stretches import Prepared
        from dripp.stages.clean import clean
        from dripp.storage import load_table

        prepared = Prepared.load(files.signal, files.preparation)
        onsets, others = load_table(files.onsets), load_table(files.others)
        design = prepared.preparation.design(onsets, Fit(**settings["fit"]), others=others)
        artifacts, notes = clean(prepared, design, Clean(**settings["clean"]))
    artifacts.save(snakemake.output.artifacts)
    Record(settings, notes=notes).save(snakemake.output.record)
