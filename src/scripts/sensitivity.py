from dripp.analysis.results import Results
from dripp.experiments import roles
from dripp.experiments.sensitivity import to_threshold, to_upper_bound
from dripp.figures.sensitivity import sensitivity
from dripp.figures.style import heading, publish
from dripp.workflow.job import job, parameter

with job(snakemake):
    results, settings = Results.beside(snakemake.input.links), parameter(snakemake, "settings")
    atoms = roles.choose(results, "evoked", parameter(snakemake, "atoms"))
    title = heading(results.title, results.origin)
    table = to_threshold(results, atoms, settings["percentiles"])
    figure = sensitivity(table, "percentile", "Threshold (percentile)", title)
    publish(figure, table, results.origin, snakemake.output.figA3)
    table = to_upper_bound(results, atoms, settings["upper_bounds"])
    figure = sensitivity(table, "upper", "Upper bound of the support (s)", title)
    publish(figure, table, results.origin, snakemake.output.figA4)
