"""Run every snippet of the manual, and every notebook, as a reader would.

A `text` block shows what the snippet before it prints: whole lines in a row, in which `...` stands
for anything. A comment `<!-- not run: REASON -->` above any block leaves that block out.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(
    r'^(?P<excused><!-- not run: [^\n]+ -->\n+)?```(?P<language>\w*)(?: title="(?P<file>[^"]+)")?\n'
    r"(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
NEXT_STEP = "<the next step of the page>"


@pytest.fixture(autouse=True)
def our_commands_first(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def short_name(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def steps_of(page):
    """Each of the page's files and snippets as Python code, with the outputs shown for it."""
    steps = []
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        code = block["code"]
        if block["excused"]:
            continue
        if block["file"]:
            steps.append((f"_Path({block['file']!r}).write_text({code!r}, encoding='utf-8')", []))
        elif block["language"] == "python":
            steps.append((code, []))
        elif block["language"] == "bash":
            steps.append((f"_run(['bash', '-eo', 'pipefail', '-c', {code!r}], check=True)", []))
        elif block["language"] == "text":
            if not steps:
                steps.append(("", []))  # nothing has printed this, so the comparison fails
            steps[-1][1].append(code)
    return steps


def as_program(steps):
    header = "from pathlib import Path as _Path\nfrom subprocess import run as _run"
    return f"\nprint({NEXT_STEP!r}, flush=True)\n".join([header, *(code for code, _ in steps)])


def is_excerpt(shown, printed):
    shown, printed = ("\n".join(map(str.rstrip, text.splitlines())) for text in (shown, printed))
    pattern = ".*".join(map(re.escape, shown.split("...")))
    return bool(re.search(f"^{pattern}$", printed, re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("page", [p for p in PAGES if steps_of(p)], ids=short_name)
def test_the_snippets_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    steps = steps_of(page)
    program = as_program(steps)
    if "_run([" in program and (sys.platform == "win32" or not shutil.which("bash")):
        pytest.skip("its commands need a POSIX bash")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    command = [sys.executable, "-c", program]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, encoding="utf-8", errors="replace"
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    for (_, outputs), printed in zip(steps, done.stdout.split(NEXT_STEP)[1:], strict=True):
        for shown in outputs:
            assert is_excerpt(shown, printed), f"The page shows\n{shown}\nbut it prints{printed}"


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        ("cdj 2.30\ncnj 2.03\n", True),
        ("SU tail\n...\ncuj 2.40\n", True),
        ("cdj 2.27\n", False),
        ("cdj 2.3\n", False),
        ("cdj 2.30\ncuj 2.40\n", False),
    ],
)
def test_shown_output_is_whole_lines_in_a_row(shown, expected):
    assert is_excerpt(shown, "SU tail\ncdj 2.30  \ncnj 2.03\ncuj 2.40\n") == expected


@pytest.mark.parametrize("page", PAGES, ids=short_name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_and_is_stored_with_its_plots(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

    def pictures(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    assert pictures(notebook) == stored > 0
