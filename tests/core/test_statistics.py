import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import crn_env
from crn_env.reporting.labels import policy_labels
from crn_env.support.printing import one_line

FIVE = {"p": [0.1, 0.3, 0.5, 0.7, 0.9], "J": 1, "runs": 40, "max_cycles": 6000}


class Sometimes:
    def __init__(self, rng):
        self.draw = rng.random()

    def act(self, outcome):
        return 0

    def diagnostics(self):
        return {"draw": self.draw} | ({"rare": self.draw} if self.draw < 0.15 else {})


def rates_of(presence=(), **diagnostics):
    result = crn_env.evaluate(Sometimes, K=4, N=3, J=1, runs=4, max_cycles=9, presence=presence)
    arrays = {name: np.array(values) for name, values in diagnostics.items()}
    table = dataclasses.replace(result, diagnostics=arrays)._repr_html_()
    headings, cells = (re.findall(f"<{tag} .*?>(.*?)<", table) for tag in ("th", "td"))
    return {name: cell for name, cell in zip(headings, cells, strict=True) if cell.endswith("%")}


@pytest.mark.filterwarnings("ignore::crn_env.ShortHorizonWarning")
def test_an_estimate_is_right_only_if_every_su_present_has_it():
    N_hat = [[3, 3, 3], [3, 3, 2], [2, 2, 0], [2, 2, 4]]
    J_hat = [[1, 1, 1], [1, 1, 1], [1, 1, 0], [2, 1, 1]]
    found = {"N_hat": N_hat, "J_hat": J_hat, "agreed": [True, True, True, False]}
    everyone = {"N right": "25%", "J right": "50%", "agreed": "75%"}
    assert rates_of(**found) == everyone
    assert rates_of([(2, 3)], **found) == everyone
    assert rates_of([(2, 0, 5)], **found) == {"N right": "50%", "J right": "75%", "agreed": "75%"}
    assert rates_of([(su, 0, 5) for su in range(3)], **found) == {}


@pytest.mark.parametrize("away", [0, 2])
def test_sus_agree_without_one_that_has_left(away, run_as_json):
    su = crn_env.make_policy("cdj", T_C=4000)
    result = crn_env.evaluate(su, "informed", N=3, presence=[(away, 0, 1)], **FIVE)
    late_collisions = np.diff(result.curves["collisions"][:, [-51, -1]])[:, 0]
    np.testing.assert_array_equal(result.diagnostics["agreed"], late_collisions == 0)
    stayed = np.delete(result.diagnostics["N_hat"], away, axis=1)
    flags = "--su cdj --su-T_C 4000 --jammer informed -p 0.1,0.3,0.5,0.7,0.9 -N 3 -J 1 --runs 40"
    [printed] = run_as_json(f"{flags} --max-cycles 6000 --presence {away}:0:1")
    assert printed["learning"]["N_right"] == (stayed == 2).all(axis=1).mean() > 0
    assert printed["learning"]["agreed"] == 39 / 40


def test_a_diagnostic_that_only_some_runs_have_is_nan_in_the_others():
    found = crn_env.evaluate(Sometimes, "uniform", K=2, N=1, J=0, max_cycles=5).diagnostics
    rare = found["draw"] < 0.15
    assert rare.any() and not rare[:48].reshape(-1, 4).any(axis=1).all()
    np.testing.assert_array_equal(found["rare"], np.where(rare, found["draw"], np.nan))


@pytest.mark.parametrize("runs", [2, 3, 30])
def test_the_interval_is_students(runs, run_as_json):
    [printed] = run_as_json(f"--su random --max-cycles 50 --runs {runs} --seed {runs}")
    samples, summary = printed["runs"]["fairness"], printed["summary"]["fairness"]
    mean, margin = summary["mean"], summary["margin"]
    assert margin > 0
    expected = stats.ttest_1samp(samples, 0).confidence_interval()
    assert (mean - margin, mean + margin) == pytest.approx(expected)


def test_one_name_for_two_jammers_is_told_apart_everywhere(crn):
    line = "run --su musical-chairs,random -K 8 -N 2 -J 1 --runs 2 --max-cycles 5001"
    table = crn(f"{line} --json a.json --plot a.svg").stdout
    labels = [entry["label"] for entry in json.loads(Path("a.json").read_text())["results"]]
    for shown in (table, Path("a.svg").read_text(), " ".join(labels)):
        assert "coordinated (T_C=3000)" in shown and "coordinated (T_C=5000)" in shown
    assert "T_C=" not in crn(line.replace("musical-chairs", "cdj")).stdout


def test_labels_differ_wherever_the_policies_do():
    def labels(*policies, **record):
        records = [{"name": n, "parameters": p, "told": [], **record} for n, p in policies]
        return policy_labels(records, knowledge=True)

    paths = ["/home/me/a/p.py:P", "/home/me/b/p.py:P", "/home/me/b/q.py:P"]
    assert labels(*((path, {}) for path in paths)) == ["a/p.py:P", "b/p.py:P", "q.py:P"]
    assert labels(("a", {"x": 1, "y": 1}), ("a", {"x": 1, "y": 2})) == ["a (y=1)", "a (y=2)"]
    first, second = labels(("a", {"w": [0] * 99}), ("a", {"w": [0] * 98 + [1]}))
    assert first != second and len(first) < 50
    assert labels(("a", {}), told=["N"], uses=["spectrum"]) == ["a (told N; uses spectrum)"]
    assert one_line("\x1b[2J信道\u202e\n") == r"\x1b[2J信道\u202e\n"


@pytest.mark.parametrize("fault", ["1 / 0", "99", "exit(3)"])
def test_a_finished_result_survives_a_later_failure(crn, fault):
    Path("faulty.py").write_text(f"class F:\n    def act(self, outcome):\n        return {fault}\n")
    done = crn("run --su random,faulty.py:F -J 0 --runs 2 --max-cycles 50 --json kept.json")
    assert done.exit_code != 0
    [kept] = json.loads(Path("kept.json").read_text())["results"]
    alone = crn_env.evaluate("random", J=0, runs=2, max_cycles=50)
    assert kept["runs"]["successes"] == alone.successes.tolist()


def test_a_result_is_a_table_in_a_notebook_and_a_users_name_stays_text():
    bold = type("<b>", (), {"act": lambda self, outcome: 0})
    result = crn_env.evaluate(bold, p=[0, 0], N=1, J=0, max_cycles=7, runs=2)
    page = result._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert ">7 ± 0</td>" in page
