"""The figures of the other engines' papers."""

from collections.abc import Mapping

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from dripp.papers.figures.conventional import dipole
from dripp.report import panels
from dripp.report.style import COLOURS, GREY, colour, titled_figure
from dripp.report.topographies import topography
from dripp.results.outputs import Outputs


def corruption(errors: pd.DataFrame, atoms: pd.DataFrame) -> Figure:
    figure = titled_figure(3.6, "Atoms learnt from corrupted trials", "simulated")
    axes = figure.subplot_mosaic("abce\nABCe", width_ratios=[1, 1, 1, 1.2])
    for names, (shape, row) in zip(("abc", "ABC"), atoms.groupby("shape", sort=False), strict=True):
        for name, (share, panel) in zip(names, row.groupby("corrupted"), strict=True):
            for engine, curve in panel.groupby("engine"):
                axes[name].plot(curve["sample"], curve.learnt, linewidth=0.9, label=engine.title())
            axes[name].plot(curve["sample"], curve.true, "k--", linewidth=0.8, label="True")
            axes[name].set(xlim=(-20, 84), ylim=(-0.3, 0.3))
            axes[name].set(
                **{"title": f"{share:.0%} corrupted"} if name in "abc" else {"xlabel": "Sample"}
            )
        axes[names[0]].set_ylabel(shape.title())
    errors = errors.assign(corrupted=errors.corrupted.map("{:.0%}".format))
    options = {"hue": "engine", "dodge": True, "jitter": False, "size": 3, "legend": False}
    sns.stripplot(errors, x="corrupted", y="error", palette=COLOURS[:2], ax=axes["e"], **options)
    axes["e"].set(xlabel="Trials corrupted", ylabel="Distance from the true atoms", ylim=(0, None))
    figure.legend(*axes["a"].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def lfp_atoms(table: pd.DataFrame, origin: str) -> Figure:
    figure = titled_figure(3.6, "Atoms of a striatal LFP with its artifacts left in", origin)
    axes = figure.subplots(2, 3, sharex=True, sharey=True)
    for ax, ((engine, atom), curve) in zip(
        axes.flat, table.groupby(["engine", "atom"]), strict=True
    ):
        ax.plot(curve.time, curve.waveform, color=GREY, linewidth=0.9, label="Waveform")
        ax.plot(curve.time, curve.gamma, color=colour(5), label="Envelope of 60-100 Hz")
        ax.set(
            title=f"{engine.title()}, atom {atom}: {curve.n_uses.iloc[0]} uses",
            xlabel="Time (s)",
            ylabel="Unit norm",
        )
        ax.label_outer()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def spindles(
    table: pd.DataFrame, published: Mapping[str, tuple[float, float]], origin: str
) -> Figure:
    figure = titled_figure(2.7, "Sleep spindles: each excerpt's score, counted in samples", origin)
    names = {
        "sensitivity": "Sensitivity",
        "specificity": "Specificity",
        "precision": "Precision",
        "f1": "F1",
    }
    scores = table.rename(columns=names).melt(["rule", "scorer"], list(names.values()))
    axes = figure.subplots(1, table.scorer.nunique(), sharey=True, squeeze=False)[0]
    for ax, (scorer, own) in zip(axes, scores.groupby("scorer"), strict=True):
        options = {"x": "variable", "y": "value", "hue": "rule", "palette": COLOURS[:2], "ax": ax}
        sns.barplot(own, estimator="median", errorbar=None, alpha=0.35, **options)
        sns.stripplot(own, dodge=True, jitter=False, size=3, legend=False, **options)
        if scorer in published:
            ax.hlines(published[scorer], [-0.4, 0.6], [0.4, 1.4], "black", label="published median")
        ax.set(
            title=f"Against the {scorer} spindles" if scorer == "planted" else f"Against {scorer}",
            xlabel="",
            ylabel="Score (bar: median)",
            ylim=(0, 1),
        )
        ax.get_legend().remove()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def recovery(table: pd.DataFrame) -> Figure:
    figure = titled_figure(2.8, "Recovery against noise", "simulated", 4.2)
    ax = figure.subplots()
    for n_channels, own in table.groupby("n_channels"):
        ax.plot(own.groupby("variance").loss.median(), "o-", markersize=3, label=n_channels)
    ax.set(xscale="log", yscale="log", xlabel="Noise variance", ylabel="Median squared distance")
    figure.legend(title="Channels", loc="outside right center")
    return figure


def scaling(table: pd.DataFrame, origin: str) -> Figure:
    figure = titled_figure(2.8, "Time against channels", origin, 4.2)
    ax = figure.subplots()
    ax.plot(table.n_channels, table.n_channels, "--", color=GREY, label="Linear")
    ax.plot(table.n_channels, table.relative, "o-", markersize=3, label="Measured")
    ax.set(xscale="log", yscale="log", xlabel="Channels", ylabel="Time, relative to one channel")
    ax.legend()
    return figure


def mu_wave(results: Outputs, atom: int, fitted: pd.Series) -> Figure:
    figure = titled_figure(2.1, f"{results.title}: the mu-wave, atom {atom}", results.origin)
    axes, atoms = figure.subplots(1, 4, width_ratios=[1.3, 1, 1.3, 1]), results.atoms
    panels.waveform(axes[0], atoms.v[atom], atoms.sfreq)
    topography(axes[1], atoms.u[atom], results.signal.info)
    panels.spectrum(axes[2], atoms.v[atom], atoms.sfreq)
    axes[2].set_xlim(0, 30)
    dipole(axes[3], fitted)
    return figure
