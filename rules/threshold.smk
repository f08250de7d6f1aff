rule threshold:
    """Turn each atom's sparse code into event times, as a table and as MNE's annotations."""
    input:
        atoms=rules.decompose.output.atoms,
    output:
        activations="<results>/{dataset}/{recording}/activations.tsv",
        annotations=directory("<results>/{dataset}/{recording}/annotations"),
        record="<results>/{dataset}/{recording}/provenance/threshold.json",
    log:
        "<results>/logs/{dataset}/{recording}/threshold.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/threshold.usage.txt"
    priority: 1  # as for the next stages: a recording that is begun is finished first
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("threshold"),
        runtime=minutes("threshold"),
    params:
        n_runs=lambda wildcards: len(entry(wildcards).recording.runs),
        settings=stage_settings("threshold"),
        code=CODE,
    script:
        "../src/scripts/threshold.py"
