import html
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import policies
from crn_env.experiments import Verdict, load_sweep, reproduce
from crn_env.experiments.paper import checks, reproduction
from crn_env.experiments.paper.claims import CLAIMS
from crn_env.experiments.paper.reproduction import with_theorem_phases
from crn_env.experiments.paper.stage import Stage
from crn_env.experiments.paper.verdicts import FAILS, ONLY_WITH_THEOREMS
from crn_env.experiments.sweeps.plan import Keys, make_plan
from crn_env.experiments.sweeps.running import Work


@pytest.fixture(scope="module")
def plans():
    return {path.stem: make_plan(path) for path in reproduction.SWEEP_FOLDER.glob("*.toml")}


def test_claims_and_shipped_sweeps_cover_each_other(plans):
    places = {place for claim in CLAIMS for case in claim.cases for place in case.places}
    assert sorted(plans) == sorted(reproduction.SWEEPS)
    assert places == {
        checks.at(name, **cell.coordinates) for name, plan in plans.items() for cell in plan.cells
    }


def test_each_algorithm_meets_its_baselines_on_equal_terms(plans):
    for name in ("comparison", *(f"supplement-{n}" for n in "12345")):
        matches = {tuple(cell.coordinates.values()): cell.match for cell in plans[name].cells}
        for (group, su), match in matches.items():
            algorithm, K = matches[group, group.lower()], match.scenario.K
            assert match.scenario == algorithm.scenario
            if su == "myopic" or "same T_C" in su:
                assert match.su.phase_ends(K)["CR"] == algorithm.su.phase_ends(K)["CR"]
                assert match.jammer == algorithm.jammer


def test_the_theorems_lengthen_those_that_shared_the_algorithms_phase(plans):
    plan = plans["comparison"]
    wanted = [cell.coordinates for cell in plan.cells if cell.coordinates["group"] == "CNJ"]
    longer = with_theorem_phases(plan, wanted, 2, Keys(Path.cwd()))
    matches = {cell.coordinates["su"]: cell.match for cell in longer.cells}
    ends = policies.CNJ(phases="theorem").phase_ends(16)
    assert matches["cnj"].su.phase_ends(16) == ends
    assert matches["myopic"].su.T_C == matches["myopic"].jammer.T_C == ends["CR"]
    assert matches["musical-chairs"].su.T_C == 3000
    assert {match.scenario.max_cycles for match in matches.values()} == {round(1.25 * ends["JE"])}


def outcome(case, *regrets):
    return case.judge(*(SimpleNamespace(regret=np.array(values)) for values in regrets))[1]


def test_a_difference_is_judged_as_the_paired_t_test_judges_it():
    rng, seen = np.random.default_rng(0), set()
    for shift in np.linspace(-2, 2, 60):
        theirs = rng.normal(0, 100, 8)
        ours = theirs + rng.normal(shift, 1, 8)
        test = stats.ttest_rel(ours, theirs)
        clear = "supported" if test.statistic < 0 else "contradicted"
        seen.add(expected := clear if test.pvalue < 0.05 else "unclear")
        assert outcome(checks.differs("", checks.REGRET, None, None, -1), ours, theirs) == expected
    assert len(seen) == 3


def test_noise_proves_no_likeness_and_a_tie_no_lead():
    alike = checks.same("", checks.REGRET, None, None)
    assert outcome(alike, [100, 100, 100], [100.1, 100, 99.9]) == "supported"
    assert outcome(alike, [100, 100, 100], [130, 100, 70]) == "unclear"
    assert outcome(alike, [100, 100, 100], [110, 111, 110]) == "contradicted"
    assert (
        outcome(checks.differs("", checks.REGRET, None, None, 1), [1, 2], [1, 2]) == "contradicted"
    )


@pytest.mark.parametrize(
    ("count", "expected"), [(45, "supported"), (43, "unclear"), (30, "contradicted")]
)
def test_high_probability_is_nine_runs_in_ten(count, expected):
    case = checks.nearly_always("", lambda result: result.runs < count, None)
    assert case.judge(SimpleNamespace(runs=np.arange(50))) == (f"in {count} of 50 runs", expected)


def test_a_verdict_needs_every_case():
    yes, unclear = checks.Finding("", "", "supported"), checks.Finding("", "", "unclear")
    assert Verdict("", "", [yes, yes], []).verdict == "holds"
    assert Verdict("", "", [yes, unclear], [yes, yes]).verdict.startswith("holds only with")
    assert Verdict("", "", [yes, unclear], [unclear, yes]).verdict == "doesn't hold"


def test_the_command_plays_judges_and_retries(crn, monkeypatch):
    """On the USRP figure alone. `benchmarks/reports.py` runs the whole."""
    cnj = checks.at("usrp", su="cnj", N=5)
    alike = next(claim for claim in CLAIMS if claim.source == "Figure 8")
    flat = alike._replace(text="Flat", cases=[checks.nearly_always("", checks.regret_is_flat, cnj)])
    wrong = checks.nearly_always("", lambda result: result.fairness > 1, cnj)
    monkeypatch.setattr(reproduction, "SWEEPS", ("usrp",))
    monkeypatch.setattr(reproduction, "CLAIMS", [alike, flat, flat._replace(cases=[wrong])])

    printed = crn("reproduce", "--runs", 20, "--workers", 1).stdout
    verdicts = [line.split("  ")[-1].strip() for line in map(str.strip, printed.splitlines()[2:5])]
    assert verdicts == ["holds", "holds only with the theorems' phase lengths", "doesn't hold"]
    page = html.unescape(Path("reproduction/report.html").read_text(encoding="utf-8"))
    assert "Of 3 claims, 1 hold" in page
    assert "in 0 of 20 runs" in page
    assert len(load_sweep("reproduction/usrp-theorem").cells) == 1
    copied = crn("sweep", "reproduction/usrp.toml", "-o", "reproduction/usrp", "--runs", 20)
    assert "0 cells to play" in copied.stderr
    assert "--overwrite" in crn("reproduce").stderr


def test_a_settled_claim_is_played_no_further_unless_every_case_is_asked_for(monkeypatch):
    def case(su, is_true):
        place = checks.at("usrp", su=su, N=4)
        return checks.nearly_always(su, lambda result: [is_true(result)] * 2, place)

    def is_long(result):
        return result.scenario["max_cycles"] > 7000

    cases = [
        case("myopic", lambda _: True),
        case("cnj", is_long),
        case("cnj-star", lambda _: False),
    ]
    claims = [CLAIMS[0]._replace(cases=cases), CLAIMS[0]._replace(cases=cases[1:2])]
    monkeypatch.setattr(reproduction, "SWEEPS", ("usrp",))
    monkeypatch.setattr(reproduction, "CLAIMS", claims)
    monkeypatch.setattr("crn_env.experiments.paper.verdicts._figures", lambda *_: [])

    quick = reproduce("out", runs=2, workers=1, every_case=False)
    assert len(list(Path("out/usrp-theorem/cells").iterdir())) == 2
    assert "1 / 0 / 1; 1 left" in Path("out/report.html").read_text(encoding="utf-8")
    whole = reproduce("out", runs=2, workers=1, overwrite=True)
    assert [finding.case for finding in whole[0].theorem_findings] == ["myopic", "cnj", "cnj-star"]
    assert quick[0].theorem_findings == whole[0].theorem_findings[1:]
    assert [v.verdict for v in quick] == [v.verdict for v in whole] == [FAILS, ONLY_WITH_THEOREMS]


def overlapping_plans():
    common = {"su": "random", "jammer": "uniform", "runs": 2, "scenario": {"max_cycles": 100}}
    return {
        "few": make_plan(common | {"grid": {"J": [1, 2]}}),
        "many": make_plan(common | {"grid": {"J": [2, 3]}}),
    }


def test_sweeps_played_as_one_share_a_cell_and_each_get_their_own_results(assert_same):
    plans, played = overlapping_plans(), []
    stage = Stage(plans, Path("out"), "", 1, None)
    expected = stage.slots
    stage.play(stage.cells, played.append)
    assert sum(played) == expected == 3 * 2 * 100
    assert sorted(path.name for path in Path("out").iterdir()) == ["few", "many"]
    for name, plan in plans.items():
        assert_same(load_sweep(f"out/{name}"), Work(plan, f"alone/{name}", 1, None).play())


@pytest.mark.parametrize("killed", [False, True])
def test_an_interrupted_stage_plays_only_the_rest(killed, monkeypatch):
    played = []

    def stop_in_the_third_cell(slots):
        if len(played) == 2:
            raise KeyboardInterrupt
        played.append(slots)

    with monkeypatch.context() as patch:
        if killed:
            patch.setattr(Stage, "_hand_over", lambda *_: None)
        stage = Stage(overlapping_plans(), Path("out"), "", 1, None)
        with pytest.raises(KeyboardInterrupt):
            stage.play(stage.cells, stop_in_the_third_cell)
    stage = Stage(overlapping_plans(), Path("out"), "", 1, None)
    stage.play(stage.cells, played.append)
    assert played == [200] * 3
    assert [len(load_sweep(folder).cells) for folder in Path("out").iterdir()] == [2, 2]
