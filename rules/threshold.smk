rule threshold:
    """Turn each atom's sparse code into event times."""
    input:
        atoms=rules.decompose.output.atoms,
    output:
        activations="<results>/{dataset}/{recording}/activations.tsv",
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
        settings=stage_settings("threshold"),
        code=code("threshold"),
    script:
        "../src/scripts/threshold.py"


rule annotate:
    """Write one run's activations for `mne.read_annotations`."""
    input:
        activations=rules.threshold.output.activations,
    output:
        annotations="<results>/{dataset}/{recording}/annotations/run-{run}.txt",
    log:
        "<results>/logs/{dataset}/{recording}/annotate-{run}.log",
    priority: 1
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("threshold"),
        runtime=minutes("threshold"),
    params:
        code=code("annotate"),
    script:
        "../src/scripts/annotate.py"
