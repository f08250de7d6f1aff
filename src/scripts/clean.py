from functools import partial

from dripp.config import Clean, Fit, Settings
from dripp.results.artifacts import Artifacts
from dripp.results.provenance import Record
from dripp.storage import empty_table, load_table, write_table
from dripp.vocabulary import REJECTION_COLUMNS
from dripp.workflow.job import job, parameter

with job(snakemake):
    files, values = snakemake.input, parameter(snakemake, "settings")
    artifacts, notes, rejection = Artifacts.none(), list[str](), empty_table(REJECTION_COLUMNS)
    if values:  # these are slow to import
        from dripp.signal.stretches import Prepared
        from dripp.stages.clean import clean
        from dripp.stages.reject import reject_trials

        prepared = Prepared.load(files.signal, files.preparation)
        onsets, others = load_table(files.onsets), load_table(files.others)
        design = partial(prepared.preparation.design, onsets, Fit(**values["fit"]), others=others)
        if values.get("cleans", True):
            artifacts, notes = clean(prepared, design(), Clean(**values["clean"]))
        if "reject" in values:
            settings = Settings(
                **{name: values[name] for name in values.keys() & Settings.model_fields}
            )
            of_glm = design(values["searches"], baseline=settings.baseline)
            rejection = reject_trials(prepared, artifacts, onsets, of_glm, settings)
    artifacts.save(snakemake.output.artifacts)
    write_table(rejection, snakemake.output.rejection)
    Record(values, notes=notes).save(snakemake.output.record)
