rule dictionary:
    """Learn the atoms that all recordings of a data set share."""
    input:
        signals=lambda wildcards: of_each(layout.SIGNAL, entries=members(wildcards)),
        preparations=lambda wildcards: of_each(layout.PREPARATION, entries=members(wildcards)),
    output:
        "<results>/{dataset}/shared_atoms.npz",
    log:
        "<results>/logs/{dataset}/dictionary.log",
    benchmark:
        "<results>/logs/{dataset}/dictionary.usage.txt"
    conda:
        "../envs/dripp.yaml"
    threads: decomposition_threads(len(N_RECORDINGS))
    resources:
        mem_mb=lambda wildcards, attempt: resources.of_dictionary(members(wildcards), attempt)[0],
        runtime=lambda wildcards, attempt: resources.of_dictionary(members(wildcards), attempt)[1],
    params:
        settings=dictionary_settings,
        subjects=subjects_of,
        code=CODE,
    script:
        "../src/scripts/dictionary.py"


rule decompose:
    """Learn the atoms or take stored ones, and code the signal with them."""
    input:
        signal=rules.prepare.output.signal,
        preparation=rules.prepare.output.preparation,
        shared=shared_atoms,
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
    threads: decomposition_threads(len(ENTRIES))
    resources:
        mem_mb=memory("decompose"),
        runtime=minutes("decompose"),
    params:
        settings=stage_settings("decompose", seed=decomposition_seed),
        data=lambda wildcards: inputs.fingerprint(stored_atoms(wildcards)),
        code=CODE,
    script:
        "../src/scripts/decompose.py"
