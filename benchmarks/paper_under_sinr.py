"""The paper's algorithms where some SUs cannot hear each other: docs/problems/paper-under-sinr.md.

It prints that page's tables and draws its picture.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import crn_env
from crn_env.evaluation.summary import format_interval, interval
from crn_env.reporting.plots import DPI, line_style

PICTURE = Path(__file__).parent.parent / "docs/images/paper-under-sinr.png"
N, J, LAYOUTS = 8, 4, 12
SIDES = (None, 45, 70, 100, 200, 1000)  # of the square, in metres; None is the collision rule
LONG = 1_080_000  # slots, so that the last sixth comes after the theorems' longest phases

# For each kind of jammer, the (label, SU, jammer, slots) of each match.
MATCHES = {
    "coordinated": [
        ("CDJ", {"name": "cdj", "phases": "theorem"}, "coordinated", LONG),
        ("CNJ", {"name": "cnj", "phases": "theorem"}, "coordinated", LONG),
        ("oracle", "oracle", "informed", 30_000),
        ("selfish Thompson", "selfish-thompson", "informed", 30_000),
    ],
    "uncoordinated": [
        ("CUJ", {"name": "cuj", "phases": "theorem"}, "uncoordinated", LONG),
        ("oracle", "oracle", "informed-uncoordinated", 30_000),
        ("selfish Thompson", "selfish-thompson", "informed-uncoordinated", 30_000),
    ],
    "usual": [(f"{su.upper()}, paper's phases", su, None, 30_000) for su in ("cdj", "cnj", "cuj")],
}
STYLES = ["CDJ", "CNJ", "CUJ", "selfish Thompson", "oracle"]


def layout(side, seed):
    """The jammers are loud enough to reach every receiver, so only the SUs' hearing varies."""
    if side is None:
        return "collision"
    return crn_env.SINR.random_links(N, J, side=side, seed=seed, power=[20] * N + [1e9] * J)


def rivals(rule):
    """(N, N): whether SU j, by itself, destroys the transmission of SU i."""
    others = ~np.eye(N, dtype=bool)
    if rule == "collision":
        return others
    gains = rule.mean_gains()[:, :N]
    sinr = gains.diagonal()[:, None] / (gains + rule.noise)
    return others & (sinr <= 10 ** (rule.threshold_db / 10))


def made_mutual(rule):
    """A control in which two SUs either destroy each other or do each other no harm at all."""
    heard = rivals(rule) | rivals(rule).T | np.eye(N, dtype=bool)
    return crn_env.SINR(gains=np.hstack([heard, np.ones((N, J))]))


def measure(su, jammer, slots, layouts):
    """The tail throughput and the diagnostics, each as (sides, layouts, ...)."""
    results = [
        [
            crn_env.evaluate(su, jammer, propagation=rule, max_cycles=slots, runs=1, seed=seed)
            for seed, rule in enumerate(rules)
        ]
        for rules in layouts
    ]
    found = {
        name: np.array([[result.diagnostics[name][0] for result in row] for row in results])
        for name in results[0][0].diagnostics
    }
    return found | {"tail": np.array([[r.tail_throughput[0] for r in row] for row in results])}


def print_row(label, cells):
    print(f"| {label} |", " | ".join(cells), "|")


def print_tables(measured, counts, hidden):
    print_row("Side of the square", [f"{side} m" if side else "collision rule" for side in SIDES])
    print("|---|" + "--:|" * len(SIDES))
    print_row("Hidden pairs", [f"{share:.0f}%" for share in hidden])
    for (kind, label), found in measured.items():
        print_row(f"{label} ({kind})", [format_interval(interval(t), 2) for t in found["tail"]])
    for (_, label), found in measured.items():
        if label in ("CDJ", "CNJ", "CUJ"):
            print_row(f"{label}: agreed", [f"{row.mean():.0%}" for row in found["agreed"]])
            for name in ("N_hat", "J_hat", "width"):
                print_row(f"{label}: mean {name}", [f"{row.mean():.1f}" for row in found[name]])
            right = found["N_hat"] == counts + 1
            print_row(f"{label}: N_hat is rivals + 1", [f"{row.mean():.0%}" for row in right])


def draw(measured, counts, hidden):
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    *panels, mechanism = figure.subplots(1, 3)
    for axes, kind in zip(panels, MATCHES, strict=False):
        for label, *_ in MATCHES[kind]:
            mean, margin = interval(measured[kind, label]["tail"].T)
            axes.errorbar(hidden, mean, margin, label=label, **line_style(STYLES.index(label)))
        axes.set(title=f"Against {kind} jammers", ylim=(0, 7))
        axes.set(xlabel="hidden pairs of SUs (%)", ylabel="successes a slot")
        axes.legend(frameon=False, loc="upper left")
    pairs = np.stack([counts.ravel(), measured["coordinated", "CDJ"]["N_hat"].ravel()])
    points, sus = np.unique(pairs, axis=1, return_counts=True)
    mechanism.scatter(*points, s=sus / 2 + 2, color=line_style(0)["color"])
    mechanism.axhline(N, color="black", linestyle=":", label="the true N")
    mechanism.set(title="What CDJ's SUs count", ylim=(0, N + 1))
    mechanism.set(xlabel="SUs that can destroy its transmission", ylabel="its estimate of N")
    mechanism.legend(frameon=False, loc="lower right")
    figure.savefig(PICTURE, dpi=DPI)


def main():
    layouts = [[layout(side, seed) for seed in range(LAYOUTS)] for side in SIDES]
    counts = np.array([[rivals(rule).sum(axis=1) for rule in rules] for rules in layouts])
    hidden = 100 * (1 - counts.mean(axis=(1, 2)) / (N - 1))
    measured = {
        (kind, label): measure(*match, layouts)
        for kind, matches in MATCHES.items()
        for label, *match in matches
    }
    mutual = [[made_mutual(rule) for rule in rules] for rules in layouts]
    measured["coordinated", "oracle, mutual"] = measure("oracle", "informed", 30_000, mutual)
    print_tables(measured, counts, hidden)
    draw(measured, counts, hidden)


if __name__ == "__main__":
    main()
