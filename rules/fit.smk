rule fit:
    """Fit, test and label every atom against the drivers."""
    input:
        atoms=rules.decompose.output.atoms,
        activations=rules.threshold.output.activations,
        artifacts=rules.clean.output.artifacts,
        onsets=rules.onsets.output.onsets,
        others=rules.onsets.output.others,
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
        records=[
            rules.onsets.output.record,
            rules.prepare.output.record,
            rules.decompose.output.record,
            rules.clean.output.record,
            rules.threshold.output.record,
        ],
    output:
        links="<results>/{dataset}/{recording}/links.tsv",
        peaks="<results>/{dataset}/{recording}/link_peaks.tsv",
        intensities="<results>/{dataset}/{recording}/intensities.tsv",
        quantiles="<results>/{dataset}/{recording}/quantiles.tsv",
        record="<results>/{dataset}/{recording}/provenance/fit.json",
    log:
        "<results>/logs/{dataset}/{recording}/fit.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/fit.usage.txt"
    priority: 1
    conda:
        "../envs/dripp.yaml"
    threads: fit_threads
    resources:
        mem_mb=memory("fit"),
        runtime=minutes("fit"),
    params:
        names=names,
        settings=stage_settings("fit", seed=lambda each: SETTINGS.seed),
        code=CODE,
    script:
        "../src/scripts/fit.py"
