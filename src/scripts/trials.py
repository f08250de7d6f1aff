from pathlib import Path

from dripp.config import Settings
from dripp.results.layout import STIMULI
from dripp.results.outputs import Outputs
from dripp.results.provenance import SECTIONS, Record, finish_times
from dripp.stages.aligned import Aligned
from dripp.stages.contrasts import find_contrasts
from dripp.stages.joint import find_joint_responses
from dripp.stages.trials import find_trials
from dripp.storage import load_texts, write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Measuring single trials"):
    files, output = snakemake.input.outputs, snakemake.output
    values, results = parameter(snakemake, "settings"), Outputs.among(files, until="fit")
    sections = {name: values[name] for name in SECTIONS["trials"]}
    aligned, settings, seed = Aligned(results), Settings(**sections), values["seed"]
    stimuli = load_texts(Path(files[0]).with_name(STIMULI))
    write_table(find_trials(aligned, stimuli), output.trials)
    write_table(find_contrasts(aligned, settings.contrasts, settings.fit, seed), output.contrasts)
    find_joint_responses(aligned, settings, seed).save(output.joint)
    Record(values, follows=finish_times(results.records, "trials")).save(output.record)
