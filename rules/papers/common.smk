# The papers' settings, and every function that their rules use.
# A config without their keys has none of these settings, and imports nothing of dripp.papers.

PAPER_SETTINGS = getattr(SETTINGS, "paper", None)
CALIBRATION = getattr(SETTINGS, "calibration", None)
COMPANIONS = getattr(SETTINGS, "companions", None)
SIMULATED = [each for each in ENTRIES.values() if each.simulated]


def shown_in_paper(source, most):
    """The recordings of a data set that the paper's figures show."""
    if not PAPER_SETTINGS:
        return []
    from dripp.papers.datasets import place_in_paper

    own = [each for each in ENTRIES.values() if each.dataset.source == source]
    return sorted(own, key=lambda each: place_in_paper(each.recording, each.dataset))[:most]


PAPER = {
    "sample": shown_in_paper("sample", 1),
    "somato": shown_in_paper("somato", 1),
    "camcan": shown_in_paper("camcan", 3),
}


def simulated_files(each):
    if not each.simulated:
        return []
    from dripp.papers.datasets import stand_in_files

    return list(map(in_results, stand_in_files(each.recording, each.root)))


def stand_in_name(each):
    """The data set's folder and the run's path in it, without `.fif`."""
    run = each.recording.runs[0].relative_to(each.root)
    return f"{each.key[0]}/{run.with_suffix('').as_posix()}"


STAND_INS = {stand_in_name(each): each for each in SIMULATED}


def one_of(names):
    """A wildcard's constraint, which matches nothing where there are no names."""
    return "|".join(map(re.escape, names)) or r"\b\B"


def simulation(name):
    each = STAND_INS[name]
    sizes = each.dataset.stand_in.model_dump(include={"duration", "sfreq"})
    values = {"source": each.dataset.source, "name": each.recording.name, **sizes}
    return json.dumps({**values, "seed": SETTINGS.seed})


def stand_in_subjects(wildcards):
    return [each.recording.subject for key, each in ENTRIES.items() if key[0] == wildcards.dataset]


def truth_files(entries):
    return [f"<results>/studies/truth/{stand_in_name(e)}.json" for e in entries if e.simulated]


def stand_in_outputs():
    trees = {each.root / "dataset_description.json" for each in SIMULATED if each.participants}
    files = [file for each in SIMULATED for file in simulated_files(each)]
    return [*dict.fromkeys(files), *truth_files(SIMULATED), *sorted(map(in_results, trees))]


def figure(name, caption=None):
    """A figure's two images, then its numbers."""
    label = re.sub(r",[^}]*", "", name)
    about = {"caption": f"captions/{caption or name}.rst", "labels": {"name": label}}
    image = report(f"<results>/figures/{name}.png", category="Figures", **about)
    return [f"<results>/figures/{name}.pdf", image, f"<results>/tables/{name}.tsv"]


def table(name):
    about = {"caption": f"captions/{name}.rst", "labels": {"name": name}}
    return report(f"<results>/tables/{name}.tsv", category="Tables", **about)


def paper_settings(*keys):
    return lambda wildcards: PAPER_SETTINGS.model_dump_json(include=set(keys))


def companion_settings(*keys):
    return lambda wildcards: COMPANIONS.model_dump_json(include=set(keys)) if COMPANIONS else "{}"


def lfp_files():
    return [COMPANIONS.lfp] if COMPANIONS and COMPANIONS.lfp else []


def dreams_files():
    return (
        sorted(COMPANIONS.dreams.glob("*excerpt*.txt")) if COMPANIONS and COMPANIONS.dreams else []
    )


def anatomy(each):
    """The files of a recording's head model. Aligning it with the head opens the recording."""
    from dripp.papers.anatomy import anatomy_files

    files = list(anatomy_files(each.root).values())
    opening = inputs.for_onsets(each)
    return inputs.Inputs([*files, *opening.watched], opening.glanced_at)


def named_atoms(each):
    return lambda wildcards: json.dumps(each.dataset.figure_atoms)


def camcan_entry(wildcards):
    return PAPER["camcan"][int(wildcards.number) - 11]


def paper_entries():
    return [each for entries in PAPER.values() for each in entries]


def about_paper_entries(wildcards):
    return json.dumps(
        [
            {
                "source": each.dataset.source,
                "atoms": each.dataset.figure_atoms,
                "simulated": each.simulated,
            }
            for each in paper_entries()
        ]
    )


def reproduced_tables():
    names = ["table1", "figA6", "figA7", "figA8"] if PAPER["sample"] else []
    return [f"<results>/tables/{name}.tsv" for name in names]


def sweep_shards():
    shards = range(PAPER_SETTINGS.n_shards) if PAPER_SETTINGS else []
    return [f"<results>/studies/sweep-{shard}.tsv" for shard in shards]


def calibration_shards():
    shards = range(CALIBRATION.n_shards) if CALIBRATION else []
    return [f"<results>/studies/calibration-{shard}.tsv" for shard in shards]


def study_outputs():
    """The figures and tables of the studies that the config asks for and has the data for."""
    figures = ["calibration"] * bool(CALIBRATION)
    tables = []
    if PAPER_SETTINGS:
        figures += ["fig1", "fig2", "fig3", "figA1", "figA2", "convergence"]
        figures += ["fig4", *(f"figA{n}" for n in range(3, 9))] * len(PAPER["sample"])
        figures += ["fig5", "figA9", "figA10"] * len(PAPER["somato"])
        figures += ["figA11", "figA12", "figA13"][: len(PAPER["camcan"])]
        tables = ["reproduction"] + ["table1"] * len(PAPER["sample"])
    figures += companion_figures() * bool(COMPANIONS and COMPANIONS.by_default)
    return [
        *figure_files(figures),
        *(f"<results>/tables/{name}.tsv" for name in tables),
        *sweep_shards(),
        *calibration_shards(),
    ]


def companion_figures():
    on_somato = ["rank1_scaling", "rank1_mu_wave"] * len(PAPER["somato"])
    return ["robust_corruption", "robust_lfp", "mpp_spindles", "rank1_recovery", *on_somato]


def figure_files(names):
    return [str(path) for name in names for path in figure(name)]


def say_simulated():
    if SIMULATED:
        from dripp.papers.datasets import describe_stand_ins

        print(describe_stand_ins({each.recording.dataset: each.dataset for each in SIMULATED}))
