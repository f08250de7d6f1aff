rule compare:
    """Ask dripp and the standard tests the same questions of one recording."""
    input:
        outputs=lambda wildcards: outputs_of(entry(wildcards)),
    output:
        table="<results>/{dataset}/{recording}/validation.tsv",
    log:
        "<results>/logs/{dataset}/{recording}/compare.log",
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("validation"),
        runtime=minutes("validation"),
    params:
        study=SETTINGS.validation.model_dump_json(exclude={"datasets"}),
        code=CODE,
    script:
        "../src/scripts/compare.py"


rule validation:
    """Show where dripp wins against the average, and where it loses."""
    input:
        tables=of_each("validation.tsv", entries=validated_entries()),
    output:
        images=multiext("<results>/figures/validation", ".pdf", ".png"),
        table="<results>/tables/validation.tsv",
    log:
        "<results>/logs/validation.log",
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        code=CODE,
    script:
        "../src/scripts/validation.py"
