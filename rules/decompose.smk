rule decompose:
    """Learn the atoms or take stored ones, and code the signal with them."""
    input:
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
        stored=lambda wildcards: inputs.declarable(stored_atoms(wildcards)),
    output:
        atoms="<results>/{dataset}/{recording}/atoms.npz",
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
        code=CODE,
    script:
        "../src/scripts/decompose.py"
