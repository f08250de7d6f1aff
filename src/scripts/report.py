from dripp.analysis.cautions import cautions
from dripp.analysis.results import Results
from dripp.figures.report import write_report
from dripp.storage import write_json
from dripp.workflow.job import job, parameter
from dripp.workflow.versions import package_versions

with job(snakemake, "Writing the report"):
    results = Results.beside(snakemake.input.links)
    provenance = {
        "recording": parameter(snakemake, "recording"),
        "settings": parameter(snakemake, "settings"),
        "penalty": results.atoms.penalty,
        "support": list(map(float, results.support)),
        "seed": snakemake.params.seed,
        "versions": package_versions(),
    }
    notes = cautions(results)
    write_json(provenance | {"notes": notes}, snakemake.output.settings)
    write_report(results, notes, provenance, snakemake.output.page)
