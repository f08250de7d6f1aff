from dripp.config import Settings, Validation
from dripp.results.outputs import Outputs
from dripp.storage import write_table
from dripp.validation.comparison import Comparison
from dripp.workflow.job import job, parameter

with job(snakemake, "Comparing with the average"):
    results = Outputs.among(snakemake.input.outputs)
    stored, seed = results.provenance["settings"], results.provenance["seed"]
    sections = stored.keys() & {"drivers", "decompose", "clean", "threshold", "fit"}
    settings = Settings(**{name: stored[name] for name in sections})
    comparison = Comparison(results, settings, seed)
    write_table(
        comparison.table(Validation(**parameter(snakemake, "study"))), snakemake.output.table
    )
