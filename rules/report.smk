rule sheet:
    """Draw every atom of a recording."""
    input:
        links=rules.fit.output.links,
        signal=rules.prepare.output.signal,
    output:
        pdf="<results>/figures/{dataset}/{recording}/atoms.pdf",
        png=report(
            "<results>/figures/{dataset}/{recording}/atoms.png",
            caption="captions/atoms.rst",
            category="Atoms",
            labels={"data set": "{dataset}", "recording": "{recording}"},
        ),
    log:
        "<results>/logs/{dataset}/{recording}/sheet.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/sheet.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    params:
        code=code("sheet"),
    script:
        "../src/scripts/sheet.py"


rule report:
    """Write a recording's page, and its settings and versions beside it."""
    input:
        links=rules.fit.output.links,
        signal=rules.prepare.output.signal,
    output:
        page="<results>/{dataset}/{recording}/report.html",
        settings="<results>/{dataset}/{recording}/settings.json",
    log:
        "<results>/logs/{dataset}/{recording}/report.log",
    benchmark:
        "<results>/logs/{dataset}/{recording}/report.usage.txt"
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    params:
        recording=lambda wildcards: entry(wildcards).describe(),
        settings=stage_settings(
            "drivers", "offsets", "read", "prepare", "decompose", "threshold", "fit"
        ),
        seed=SETTINGS.seed,
        code=code("report"),
    script:
        "../src/scripts/report.py"


rule summary:
    """Join the recordings' links, and summarise them across subjects."""
    input:
        links=of_each("links.tsv"),
        pages=of_each("report.html"),
        participants=stand_in_trees(),
    output:
        links=report("<results>/links.tsv", caption="captions/links.rst", category="Links"),
        page="<results>/report.html",
        cohort="<results>/tables/cohort.tsv",
        drivers="<results>/tables/cohort_summary.tsv",
        failures="<results>/tables/failures.tsv",
        complete=touch(f"<results>/{folder.COMPLETE}"),
    log:
        "<results>/logs/summary.log",
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=doubling(1000 + len(ENTRIES)),
        runtime=doubling(15),
    params:
        cohort=cohort,
        version=participants_version,
        code=code("summary"),
    script:
        "../src/scripts/summary.py"
