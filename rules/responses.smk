rule regress:
    """Search for lines, waves and bands with the GLM, and keep its estimates for the cohort."""
    input:
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
        gamma=rules.prepare.output.gamma,
        onsets=rules.onsets.output.onsets,
        others=rules.onsets.output.others,
        stimuli=rules.onsets.output.stimuli,
        artifacts=rules.clean.output.artifacts,
        rejection=rules.clean.output.rejection,
    output:
        peaks="<results>/{dataset}/{recording}/glm_peaks.npz",
        maps="<results>/{dataset}/{recording}/glm_maps.npz",
        record="<results>/{dataset}/{recording}/provenance/regress.json",
    log:
        "<results>/logs/{dataset}/{recording}/regress.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/regress.usage.txt"
    priority: 1
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("regress"),
        runtime=minutes("regress"),
    params:
        settings=stage_settings("regress", seed=lambda each: SETTINGS.seed),
        code=CODE,
    script:
        "../src/scripts/regress.py"


rule responses:
    """Join the GLM's peaks and the links, and measure their sizes, trials and effects."""
    input:
        outputs=lambda wildcards: outputs_of(entry(wildcards), until="regress"),
    output:
        responses="<results>/{dataset}/{recording}/responses.tsv",
        topographies="<results>/{dataset}/{recording}/topographies.npz",
        trials="<results>/{dataset}/{recording}/trials.tsv",
        contrasts="<results>/{dataset}/{recording}/contrasts.tsv",
        effects="<results>/{dataset}/{recording}/effects.tsv",
        views="<results>/{dataset}/{recording}/views.npz",
        bursts="<results>/{dataset}/{recording}/bursts.tsv",
        rates="<results>/{dataset}/{recording}/rates.npz",
        scores="<results>/{dataset}/{recording}/scores.tsv",
        record="<results>/{dataset}/{recording}/provenance/responses.json",
    log:
        "<results>/logs/{dataset}/{recording}/responses.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/responses.usage.txt"
    priority: 1
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("responses"),
        runtime=minutes("responses"),
    params:
        settings=stage_settings("responses", seed=lambda each: SETTINGS.seed),
        code=CODE,
    script:
        "../src/scripts/responses.py"
