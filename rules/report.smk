rule report:
    """Write a recording's page and the sheet of its atoms, and gather its settings and versions."""
    input:
        outputs=lambda wildcards: outputs_of(entry(wildcards)),
    output:
        page="<results>/{dataset}/{recording}/report.html",
        settings="<results>/{dataset}/{recording}/settings.json",
        averages="<results>/{dataset}/{recording}/evoked-ave.fif",
        measures=measure_figures("figures/{dataset}/{recording}/measures"),
        pdf="<results>/figures/{dataset}/{recording}/atoms.pdf",
        png=report(
            "<results>/figures/{dataset}/{recording}/atoms.png",
            caption="captions/atoms.rst",
            category="Atoms",
            labels={"data set": "{dataset}", "recording": "{recording}"},
        ),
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
        code=CODE,
    script:
        "../src/scripts/report.py"


rule summary:
    """Join the recordings' tables, and find what holds across subjects."""
    input:
        links=of_each("links.tsv"),
        peaks=of_each("link_peaks.tsv"),
        responses=of_each("responses.tsv"),
        trials=of_each("trials.tsv"),
        contrasts=of_each("contrasts.tsv"),
        effects=of_each("effects.tsv"),
        bursts=of_each("bursts.tsv"),
        scores=of_each("scores.tsv", "views.npz", "evoked-ave.fif"),
        maps=of_each("glm_maps.npz", "rates.npz"),
        atoms=of_each("atoms.npz"),
        sensors=of_each("signal_raw.fif", "signal.json"),
        onsets=of_each("onsets.tsv"),
        pages=of_each("report.html"),
        participants=participant_files(ENTRIES.values()),
    output:
        links=report("<results>/links.tsv", caption="captions/links.rst", category="Links"),
        responses=report(
            "<results>/responses.tsv", caption="captions/responses.rst", category="Links"
        ),
        trials="<results>/trials.tsv",
        contrasts="<results>/contrasts.tsv",
        effects="<results>/effects.tsv",
        bursts="<results>/bursts.tsv",
        scores="<results>/scores.tsv",
        page="<results>/report.html",
        group=expand("<results>/tables/{name}.tsv", name=GROUP_COLUMNS),
        notes=f"<results>/{layout.GROUP_NOTES}",
        peaks="<results>/tables/link_peaks.tsv",
        cohort="<results>/tables/cohort.tsv",
        drivers="<results>/tables/cohort_summary.tsv",
        figures=cohort_figures(),
        measures=measure_figures(layout.MEASURE_FIGURES) if cohorts() else [],
        averages=[f"<results>/{name}/{layout.GRAND_AVERAGES}" for name in cohorts()],
        complete=touch(f"<results>/{guard.COMPLETE}"),
    log:
        "<results>/logs/summary.log",
        f"<results>/{layout.FAILURES}",  # a run that fails writes it too
    conda:
        "../envs/dripp.yaml"
    resources:
        mem_mb=doubling(1000 + 2 * len(ENTRIES)),
        runtime=doubling(15),
    params:
        cohort=cohort,
        data=participants_digest,
        code=CODE,
    script:
        "../src/scripts/summary.py"
