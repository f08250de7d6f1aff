rule decompose:
    """Learn the atoms, and code the signal with them."""
    input:
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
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
        code=code("decompose"),
    script:
        "../src/scripts/decompose.py"
