from dripp.report.cautions import cautions
from dripp.report.recording_page import write_report
from dripp.results.outputs import Outputs
from dripp.results.provenance import package_versions
from dripp.storage import write_json
from dripp.workflow.job import job, parameter

with job(snakemake, "Writing the report"):
    results = Outputs.beside(snakemake.input.links)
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
