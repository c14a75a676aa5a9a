"""What is left of each algorithm as the jammers watch more, for docs/problems/reactive.md."""

from pathlib import Path

import numpy as np
from markdown_table import header, row
from matplotlib.figure import Figure

import crn_env
from crn_env.evaluation.summary import format_interval, interval
from crn_env.experiments import exploit
from crn_env.reporting.plots import line_style

PICTURE = Path(__file__).parent.parent / "docs/images/watching.png"
SUS = "cdj", "cnj", "cuj", "growing-chairs", "selfish-thompson"
WIDTHS, RUNS = (1, 2, 3, 4, 8, 16), 20


def against_the_papers(su, width):
    jammer = "uncoordinated" if su == "cuj" else "coordinated"
    result = crn_env.evaluate(su, jammer, reaction=width, runs=RUNS, seed=1)
    return result.successes / result.slots


def against_the_worst(su, width):
    return exploit(su, reaction=width, budget=150, runs=RUNS, announce=lambda _: None).throughput


PANELS = {"The paper's jammers": against_the_papers, "The worst found": against_the_worst}

if __name__ == "__main__":
    figure = Figure(figsize=(9, 4), layout="constrained")
    ends = {width: crn_env.game_value(reaction=width) for width in (1, 16)}
    for axes, (title, play) in zip(figure.subplots(1, 2, sharey=True), PANELS.items(), strict=True):
        header(title, *map(str, WIDTHS))
        for number, su in enumerate(SUS):
            found = [interval(play(su, width)) for width in WIDTHS]
            row(su, *(format_interval(each, 2) for each in found))
            axes.errorbar(WIDTHS, *np.transpose(found), label=su, **line_style(number))
        axes.plot(
            *zip(*ends.items(), strict=True), "k*", markersize=11, label="game value", zorder=0
        )
        axes.set(title=title, xscale="log", xlabel="channels that each of 4 jammers watches")
        axes.set_xticks(WIDTHS, map(str, WIDTHS))
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set(ylabel="successes a slot, over whole runs", ylim=(0, None))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    figure.savefig(PICTURE, dpi=110)
