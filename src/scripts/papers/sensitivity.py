from dripp.papers.experiments import roles
from dripp.papers.experiments.sensitivity import to_threshold, to_upper_bound
from dripp.papers.figures.publish import publish
from dripp.papers.figures.sensitivity import sensitivity
from dripp.report.style import heading, styled
from dripp.results.outputs import Outputs
from dripp.workflow.job import job, parameter

with job(snakemake), styled():
    results, settings = Outputs.among(snakemake.input.outputs), parameter(snakemake, "settings")
    atoms = roles.choose(results, "evoked", parameter(snakemake, "atoms"))
    title = heading(results.title, results.origin)
    table = to_threshold(results, atoms, settings["percentiles"])
    figure = sensitivity(table, "percentile", "Threshold (percentile)", title)
    publish(figure, table, results.origin, snakemake.output.figA3)
    table = to_upper_bound(results, atoms, settings["upper_bounds"])
    figure = sensitivity(table, "upper", "Upper bound of the support (s)", title)
    publish(figure, table, results.origin, snakemake.output.figA4)
