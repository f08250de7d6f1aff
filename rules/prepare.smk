rule onsets:
    """Read each driver's onsets, at the recording's own rate."""
    input:
        stand_in=stand_in,
    output:
        onsets="<results>/{dataset}/{recording}/onsets.tsv",
    log:
        "<results>/logs/{dataset}/{recording}/onsets.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/onsets.usage.txt"
    priority: 1  # a wrong label shows before the long work starts
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("onsets"),
        runtime=minutes("onsets"),
    params:
        recording=lambda wildcards: entry(wildcards).describe(),
        settings=stage_settings("read", "drivers", "offsets"),
        data=lambda wildcards: entry(wildcards).events_version(),
        code=code("onsets"),
    script:
        "../src/scripts/onsets.py"


rule prepare:
    """Pick channels, filter and resample."""
    input:
        stand_in=stand_in,
    output:
        signal="<results>/{dataset}/{recording}/signal_raw.fif",
        preparation="<results>/{dataset}/{recording}/signal.json",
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
        settings=stage_settings("read", "prepare"),
        data=lambda wildcards: entry(wildcards).signal_version(),
        code=code("prepare"),
    script:
        "../src/scripts/prepare.py"
