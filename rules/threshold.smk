rule threshold:
    """Turn each atom's sparse code into event times."""
    input:
        atoms=rules.decompose.output.atoms,
    output:
        activations="<results>/{dataset}/{recording}/activations.tsv",
        annotations=directory("<results>/{dataset}/{recording}/annotations"),
    log:
        "<results>/logs/{dataset}/{recording}/threshold.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/threshold.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("threshold"),
        runtime=minutes("threshold"),
    params:
        settings=stage_settings("threshold"),
        code=code("threshold"),
    script:
        "../src/scripts/threshold.py"
