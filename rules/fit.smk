rule fit:
    """Fit, test and label every atom against the drivers, and join the links into responses."""
    input:
        atoms=rules.guide.output.atoms,
        waves=rules.guide.output.waves,
        rhythms=rules.guide.output.rhythms,
        activations=rules.threshold.output.activations,
        artifacts=rules.clean.output.artifacts,
        onsets=rules.onsets.output.onsets,
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
        records=[
            rules.onsets.output.record,
            rules.prepare.output.record,
            rules.decompose.output.record,
            rules.clean.output.record,
            rules.guide.output.record,
            rules.threshold.output.record,
        ],
    output:
        links="<results>/{dataset}/{recording}/links.tsv",
        peaks="<results>/{dataset}/{recording}/link_peaks.tsv",
        intensities="<results>/{dataset}/{recording}/intensities.tsv",
        quantiles="<results>/{dataset}/{recording}/quantiles.tsv",
        responses="<results>/{dataset}/{recording}/responses.tsv",
        record="<results>/{dataset}/{recording}/provenance/fit.json",
    log:
        "<results>/logs/{dataset}/{recording}/fit.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/fit.usage.txt"
    priority: 1
    conda:
        "../envs/dripp.yaml"
    threads: resources.fit_threads(workflow.cores, len(ENTRIES))
    resources:
        mem_mb=memory("fit"),
        runtime=minutes("fit"),
    params:
        names=names,
        settings=stage_settings("fit", seed=lambda each: SETTINGS.seed),
        code=code("fit"),
    script:
        "../src/scripts/fit.py"


rule trials:
    """Find each response in single trials, and test the contrasts and the covariates."""
    input:
        outputs=lambda wildcards: outputs_of(entry(wildcards), until="fit"),
    output:
        trials="<results>/{dataset}/{recording}/trials.tsv",
        contrasts="<results>/{dataset}/{recording}/contrasts.tsv",
        joint="<results>/{dataset}/{recording}/joint_responses.npz",
        effects="<results>/{dataset}/{recording}/effects.tsv",
        maps="<results>/{dataset}/{recording}/maps.npz",
        views="<results>/{dataset}/{recording}/views.npz",
        record="<results>/{dataset}/{recording}/provenance/trials.json",
    log:
        "<results>/logs/{dataset}/{recording}/trials.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/trials.usage.txt"
    priority: 1
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("trials"),
        runtime=minutes("trials"),
    params:
        settings=stage_settings("trials", seed=lambda each: SETTINGS.seed),
        code=code("trials"),
    script:
        "../src/scripts/trials.py"
