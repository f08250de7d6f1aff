rule fit:
    """Fit, test and label every atom against the drivers."""
    input:
        atoms=rules.decompose.output.atoms,
        activations=rules.threshold.output.activations,
        onsets=rules.onsets.output.onsets,
        preparation=rules.prepare.output.preparation,
    output:
        links="<results>/{dataset}/{recording}/links.tsv",
        intensities="<results>/{dataset}/{recording}/intensities.tsv",
        quantiles="<results>/{dataset}/{recording}/quantiles.tsv",
    log:
        "<results>/logs/{dataset}/{recording}/fit.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/fit.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("fit"),
        runtime=minutes("fit"),
    params:
        recording=lambda wildcards: entry(wildcards).describe(with_events=False),
        settings=stage_settings("fit"),
        seed=SETTINGS.seed,
        code=code("fit"),
    script:
        "../src/scripts/fit.py"
