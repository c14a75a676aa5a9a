"""A verdict on each claim, and the page that shows them above the paper's figures."""

import collections
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

from crn_env.experiments.paper.checks import CONTRADICTED, SUPPORTED, UNCLEAR, Finding
from crn_env.experiments.sweeps.panels import compared_coordinate, panels_of
from crn_env.experiments.sweeps.report import panel_section
from crn_env.experiments.sweeps.results import Sweep
from crn_env.reporting.page import Section, reading_notes, write_page
from crn_env.reporting.tables import TextTable

HOLDS, ONLY_WITH_THEOREMS, FAILS = (
    "holds",
    "holds only with the theorems' phase lengths",
    "doesn't hold",
)

_TITLE = "Learning to Coordinate in a Decentralized Cognitive Radio Network in Presence of Jammers"
_METHOD = (
    "Each claim is a set of cases, and holds if the data supports every one. A difference is "
    "supported if its paired 95% interval excludes 0 on the claimed side, a likeness if the "
    'interval lies within 2%, and "with high probability" if it happens in 90% of the runs. Regret '
    "has stopped growing in a run whose tail reaches 98% of the paper's optimum.",
    "A claim that fails is judged again with the phase lengths of Theorems 1 to 3, over 1.25 times "
    "as many slots as they take. Baselines that learnt for as long as the paper's algorithm still "
    "do. These long cells get from a tenth to a half of the runs, so their intervals are wider. "
    'The counts read "supported / unclear / contradicted".',
)
_SETTLED = (
    "With the theorems' phases, a claim was given up at its first case that was not supported, "
    "since that settles its verdict. To play the rest, run crn reproduce --every-case --overwrite."
)
_WITH_COLLISIONS = ("comparison", "usrp")


@dataclasses.dataclass(frozen=True)
class Verdict:
    """One of the paper's claims, and what the data says.

    Attributes:
        source: where the paper makes it.
        claim: what it says.
        findings: each case's `case`, `evidence` and `outcome`, with the paper's phase lengths.
        theorem_findings: the same with the theorems' lengths, if the claim failed. Without
            `every_case`, only those that were needed for the verdict.
    """

    source: str
    claim: str
    findings: list[Finding]
    theorem_findings: list[Finding]

    @property
    def verdict(self) -> str:
        """Whether it holds, holds only with the theorems' phase lengths, or doesn't hold."""
        if all_supported(self.findings):
            return HOLDS
        return ONLY_WITH_THEOREMS if all_supported(self.theorem_findings) else FAILS


def all_supported(findings: Sequence[Finding]) -> bool:
    return {finding.outcome for finding in findings} == {SUPPORTED}


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = collections.Counter(verdict.verdict for verdict in verdicts)
    return (
        f"Of {len(verdicts)} claims, {counts[HOLDS]} hold, {counts[ONLY_WITH_THEOREMS]} hold only "
        f"with the theorems' phase lengths, and {counts[FAILS]} don't hold."
    )


def write_verdicts(
    folder: Path,
    verdicts: Sequence[Verdict],
    sweeps: Mapping[str, Sweep],
    longer: Mapping[str, Sweep],
    workers: int | None,
) -> None:
    rows = [
        [
            str(number),
            v.source,
            v.claim,
            v.verdict,
            _counts(v.findings),
            _counts(v.theorem_findings) + f"; {_unjudged(v)} left" * bool(_unjudged(v)),
        ]
        for number, v in enumerate(verdicts, 1)
    ]
    headers = ["", "where", "claim", "verdict", "paper's phases", "theorems' phases"]
    notes = [*_METHOD, _SETTLED] if any(map(_unjudged, verdicts)) else _METHOD
    sections = [Section("Verdicts", notes, tables=[TextTable(tally(verdicts), headers, rows, 4)])]
    sections += [_evidence(number, verdict) for number, verdict in enumerate(verdicts, 1)]
    drawn = []
    for name, sweep in sweeps.items():
        kinds = ("curves", "measures") if name in _WITH_COLLISIONS else ("curves",)
        drawn += _figures(sweep, kinds)
        if name in _WITH_COLLISIONS and name in longer:
            drawn += _figures(longer[name], ("curves",))
    sections += [Section("How to read the figures", reading_notes(drawn)), *drawn]
    intro = f'The simulations of Sawant, Kumar, Hanawal and Darak, "{_TITLE}", played again.'
    seed = f"Seed {next(iter(sweeps.values())).seed}."
    write_page(folder, "The paper, reproduced", [f"{intro} {seed}"], sections, workers)


def _counts(findings: Sequence[Finding]) -> str:
    outcomes = [finding.outcome for finding in findings]
    counts = (str(outcomes.count(kind)) for kind in (SUPPORTED, UNCLEAR, CONTRADICTED))
    return " / ".join(counts) if findings else "-"


def _unjudged(verdict: Verdict) -> int:
    """The cases that were not played with the theorems' phases, since the verdict was settled."""
    return len(verdict.findings) - len(verdict.theorem_findings) if verdict.theorem_findings else 0


def _evidence(number: int, verdict: Verdict) -> Section:
    parts = {"paper's": verdict.findings, "theorems'": verdict.theorem_findings}
    tables = [
        TextTable(
            f"With the {whose} phase lengths",
            ["case", "evidence", "outcome"],
            [[finding.case, finding.evidence, finding.outcome] for finding in findings],
            3,
        )
        for whose, findings in parts.items()
    ]
    return Section(f"Evidence for {number}: {verdict.claim}", tables=tables, folded=True)


def _figures(sweep: Sweep, kinds: tuple[str, ...]) -> list[Section]:
    panels = panels_of(sweep, compared_coordinate(sweep, None))
    return [
        panel_section(
            panel,
            f"{sweep.title}; {panel.title}",
            sweep.title,
            f"{sweep.folder.name} {panel.title}",
            kinds,
        )
        for panel in panels
    ]
