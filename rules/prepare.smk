rule onsets:
    """Read each driver's onsets, at the recording's own rate."""
    input:
        recording=lambda wildcards: recording_files(entry(wildcards), inputs.for_onsets),
    output:
        onsets="<results>/{dataset}/{recording}/onsets.tsv",
        stimuli="<results>/{dataset}/{recording}/stimuli.tsv",
        others="<results>/{dataset}/{recording}/other_events.tsv",
        record="<results>/{dataset}/{recording}/provenance/onsets.json",
    log:
        "<results>/logs/{dataset}/{recording}/onsets.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/onsets.usage.txt"
    priority: 2  # a wrong label shows before the long work starts
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("onsets"),
        runtime=minutes("onsets"),
    params:
        settings=stage_settings("onsets", recording=described, in_cohort=in_cohort),
        data=lambda wildcards: inputs.for_onsets(entry(wildcards)).digest(),
        code=CODE,
    script:
        "../src/scripts/onsets.py"


rule prepare:
    """Pick channels, filter and resample."""
    input:
        recording=lambda wildcards: recording_files(entry(wildcards), inputs.for_prepare),
        onsets=needed_for_blanking,
    output:
        signal="<results>/{dataset}/{recording}/signal_raw.fif",
        preparation="<results>/{dataset}/{recording}/signal.json",
        gamma="<results>/{dataset}/{recording}/gamma_raw.fif",
        record="<results>/{dataset}/{recording}/provenance/prepare.json",
    log:
        "<results>/logs/{dataset}/{recording}/prepare.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/prepare.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("prepare"),
        runtime=minutes("prepare"),
    params:
        recording=lambda wildcards: entry(wildcards).describe(with_events=False),
        settings=stage_settings("prepare"),
        is_shared=lambda wildcards: entry(wildcards).dataset.decompose.shared,
        data=lambda wildcards: inputs.for_prepare(entry(wildcards)).digest(),
        code=CODE,
    script:
        "../src/scripts/prepare.py"


rule clean:
    """Find the sources of the eyes and the heart, and reject trials, if the settings ask for it."""
    input:
        unpack(needed_for_cleaning),
    output:
        artifacts="<results>/{dataset}/{recording}/artifacts.npz",
        rejection="<results>/{dataset}/{recording}/rejection.tsv",
        record="<results>/{dataset}/{recording}/provenance/clean.json",
    log:
        "<results>/logs/{dataset}/{recording}/clean.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/clean.usage.txt"
    priority: REJECTS  # a limit that rejects every trial shows before the atoms are learnt
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("clean"),
        runtime=minutes("clean"),
    params:
        settings=stage_settings("clean"),
        code=CODE,
    script:
        "../src/scripts/clean.py"
