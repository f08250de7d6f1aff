from dripp.config import Fit
from dripp.results.atoms import Decomposition
from dripp.results.signal import Preparation
from dripp.stages.fit import identified, link_recording, recorded_events
from dripp.storage import load_table, write_table
from dripp.workflow.job import job, parameter

with job(snakemake, "Fitting and testing the links"):
    files, recording = snakemake.input, parameter(snakemake, "recording")
    preparation = Preparation.load(files.preparation)
    events = recorded_events(
        Decomposition.load(files.atoms),
        load_table(files.activations),
        load_table(files.onsets),
        preparation,
    )
    settings = Fit(**parameter(snakemake, "settings")["fit"])
    links = link_recording(events, preparation, settings, snakemake.params.seed)
    table = identified(links.table, recording["dataset"], recording["name"], recording["origin"])
    write_table(links.intensities, snakemake.output.intensities)
    write_table(links.quantiles, snakemake.output.quantiles)
    write_table(table, snakemake.output.links)
