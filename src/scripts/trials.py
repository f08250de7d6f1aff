from pathlib import Path

from dripp.config import Settings
from dripp.results.layout import STIMULI
from dripp.results.outputs import Outputs
from dripp.results.provenance import SECTIONS, Record, finish_times
from dripp.stages.trials import measure_trials
from dripp.storage import load_texts, write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Measuring single trials"):
    files, output = snakemake.input.outputs, snakemake.output
    values, results = parameter(snakemake, "settings"), Outputs.among(files, until="fit")
    settings = Settings(**{name: values[name] for name in SECTIONS["trials"]})
    design = results.preparation.design(results.all_onsets, settings.fit)
    stimuli = load_texts(Path(files[0]).with_name(STIMULI))
    found, views, maps = measure_trials(results, design, stimuli, settings, values["seed"])
    write_table(found.trials, output.trials)
    write_table(found.contrasts, output.contrasts)
    write_table(found.effects, output.effects)
    maps.save(output.maps)
    found.joint.save(output.joint)
    views.save(output.views)
    Record(values, follows=finish_times(results.records, "trials")).save(output.record)
