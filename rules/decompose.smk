rule decompose:
    """Learn the atoms or take stored ones, and code the signal with them."""
    input:
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
        stored=lambda wildcards: inputs.declarable(stored_atoms(wildcards)),
    output:
        atoms="<results>/{dataset}/{recording}/learnt.npz",
        record="<results>/{dataset}/{recording}/provenance/decompose.json",
    log:
        "<results>/logs/{dataset}/{recording}/decompose.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/decompose.usage.txt"
    conda:
        "../envs/dripp.yaml"
    threads: decomposition_threads
    resources:
        mem_mb=memory("decompose"),
        runtime=minutes("decompose"),
    params:
        settings=stage_settings("decompose", seed=decomposition_seed),
        data=lambda wildcards: inputs.fingerprint(stored_atoms(wildcards)),
        code=code("decompose"),
    script:
        "../src/scripts/decompose.py"


rule clean:
    """Find the sources of the eyes and the heart, if the settings ask for it."""
    input:
        unpack(needed_for_cleaning),
        learnt=rules.decompose.output.atoms,
    output:
        artifacts="<results>/{dataset}/{recording}/artifacts.npz",
        record="<results>/{dataset}/{recording}/provenance/clean.json",
    log:
        "<results>/logs/{dataset}/{recording}/clean.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/clean.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("clean"),
        runtime=minutes("clean"),
    params:
        settings=stage_settings("clean"),
        code=code("clean"),
    script:
        "../src/scripts/clean.py"


rule guide:
    """Search for waves and rhythms and add their atoms, if the settings ask for it."""
    input:
        unpack(needed_for_guiding),
        learnt=rules.decompose.output.atoms,
    output:
        atoms="<results>/{dataset}/{recording}/atoms.npz",
        waves="<results>/{dataset}/{recording}/waves.npz",
        rhythms="<results>/{dataset}/{recording}/rhythms.tsv",
        record="<results>/{dataset}/{recording}/provenance/guide.json",
    log:
        "<results>/logs/{dataset}/{recording}/guide.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/guide.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("guide"),
        runtime=minutes("guide"),
    params:
        recording=lambda wildcards: entry(wildcards).describe(with_events=False),
        settings=stage_settings("guide", seed=lambda each: SETTINGS.seed),
        code=code("guide"),
    script:
        "../src/scripts/guide.py"
