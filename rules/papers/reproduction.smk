rule reproduction:
    """Set each number of the paper beside ours."""
    input:
        links=of_each("links.tsv", entries=paper_entries()),
        outputs=outputs_of(*paper_entries()),
        truths=truth_files(paper_entries()),
        tables=reproduced_tables(),
    output:
        table=table("reproduction"),
    log:
        "<results>/logs/reproduction.log",
    conda:
        "../../envs/dripp.yaml"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(20),
    params:
        about=about_paper_entries,
        code=CODE,
    script:
        "../../src/scripts/papers/reproduction.py"
