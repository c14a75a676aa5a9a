"""A page: one HTML file that holds its figures and tables, and explains their columns."""

import base64
import dataclasses
import re
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from crn_env.evaluation.summary import YARDSTICK_LABELS
from crn_env.reporting.tables import COLUMNS, TextTable
from crn_env.support.errors import InputError
from crn_env.support.files import check_destination, writing
from crn_env.support.printing import one_line
from crn_env.support.processes import core_count, in_processes
from crn_env.support.version import __version__

PAGE = "report.html"
FIGURES = "figures"

_CAPTION = re.compile(rf"<figcaption>{FIGURES}/([a-z0-9-]+)\.png")
_SUFFIXES = (".png", ".pdf")
_FIGURES_WORTH_WORKERS = 8


class Drawing(NamedTuple):
    """A figure that is yet to be drawn, by `draw(subject, title)`. `name` names its files."""

    draw: Callable[[Any, str], Any]
    subject: Any
    title: str
    name: str


@dataclasses.dataclass(frozen=True)
class Section:
    """A `folded` section shows only its title until it is opened."""

    title: str
    notes: Sequence[str] = ()
    drawings: Sequence[Drawing] = ()
    tables: Sequence[TextTable] = ()
    folded: bool = False


def check_page(folder: Path, *, overwrite: bool) -> Path:
    """Refuse, before any work, a page that could not or should not be written."""
    if (folder / PAGE).exists() and not overwrite:
        raise InputError(
            f"{folder / PAGE} exists. Pass --overwrite to replace it and its figures; "
            "the cells are kept."
        )
    return check_destination(folder / PAGE, overwrite=True)


def write_page(
    folder: Path, title: str, notes: Sequence[str], sections: Sequence[Section], workers: int | None
) -> Path:
    import jinja2

    drawings = [drawing for section in sections for drawing in section.drawings]
    stems = [folder / FIGURES / _stem(number, d) for number, d in enumerate(drawings, 1)]
    _draw_all(drawings, stems, workers)
    _remove_stale_figures(folder, stems)

    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["text"] = one_line
    images = {id(d): (stem.name, _encoded(stem)) for d, stem in zip(drawings, stems, strict=True)}
    html = environment.from_string(template).render(
        title=title,
        notes=notes,
        sections=sections,
        image_of=lambda drawing: images[id(drawing)],
        version=__version__,
    )
    with writing(folder / PAGE) as scratch:
        scratch.write_text(html, encoding="utf-8")
    return folder / PAGE


def _remove_stale_figures(folder: Path, stems: Sequence[Path]) -> None:
    """Only those that the old page names, since a user's own may share their folder."""
    page = folder / PAGE
    old = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    for stem in {folder / FIGURES / name for name in _CAPTION.findall(old)} - set(stems):
        for suffix in _SUFFIXES:
            stem.with_suffix(suffix).unlink(missing_ok=True)


def _stem(number: int, drawing: Drawing) -> str:
    words = re.findall("[a-z0-9]+", drawing.name.lower())
    return f"{number:02}-{'-'.join(words)[:80].rstrip('-')}"


def _draw_all(drawings: Sequence[Drawing], stems: Sequence[Path], workers: int | None) -> None:
    from crn_env.reporting.plots import warn_of_missing

    workers = 1 if len(drawings) < _FIGURES_WORTH_WORKERS else workers or core_count()
    jobs = zip(drawings, map(Path.absolute, stems), strict=True)
    with in_processes(_save, jobs, workers) as missing:
        warn_of_missing(set().union(*missing))


def _save(job: tuple[Drawing, Path]) -> set[str]:
    """Returns the characters that no font has."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    from crn_env.reporting.plots import DPI, fit_fonts, glyphs_only, publishable

    drawing, stem = job
    figure = drawing.draw(drawing.subject, drawing.title)
    missing = fit_fonts(figure)
    figure.set_dpi(DPI)
    with publishable():
        # `savefig` would draw it once more, only to lay it out.
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        figure.set_layout_engine(None)
        with glyphs_only(), writing(stem.with_suffix(".pdf")) as scratch:
            figure.savefig(scratch)
    # A palette makes the page a third of the size. Its averaging would leave white a little grey.
    image = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    image.putpalette([255 if level > 251 else level for level in image.getpalette() or ()])
    with writing(stem.with_suffix(".png")) as scratch:
        image.save(scratch, dpi=(DPI, DPI))
    return missing


def _encoded(stem: Path) -> str:
    return base64.b64encode(stem.with_suffix(".png").read_bytes()).decode()


_METHOD = (
    "Intervals are Student's, at 95%, over runs. Differences are paired: runs of one number face "
    "the same primary users (PUs)."
)
_MEASURES = {
    "tail_throughput": "The tail is the last sixth of a run.",
    "fairness": "Fairness is Jain's index of the SUs' successes, which is 1 if all have as many.",
    "interference": "PU hits are transmissions on a busy channel.",
    "returns": "The return is the sum of an SU's rewards in a run, on average over the SUs.",
    "reward_regret": "The regret in reward is how far the return falls short of the known answer.",
}
_YARDSTICKS = {
    "paper_optimum": "The paper's optimum is what orthogonal hopping makes against the paper's "
    "jammers.",
    "best_response": "The best response is the most that can be made against those jammers if they "
    'know the channels and N from the start, as "informed" does. Jammers that are still learning, '
    "or that learnt wrongly, can leave more.",
    "game_value": "The game value is what can be guaranteed against any jammer.",
    "known_answer": "The known answer is the most successes per slot that the problem allows, "
    "on average. Where jammers can choose, it is what the SUs make if both sides play their best.",
}
_AGREED = (
    '"Agreed" is the share of runs in which the SUs present end on one hopping cycle. In the '
    "others their cycles collide for ever, which is usual with the paper's short learning phases."
)


def reading_notes(sections: Sequence[Section]) -> list[str]:
    """Paragraphs that explain the columns which these sections have, and no others."""
    shown = {heading for part in sections for table in part.tables for heading in table.headers}
    measures = [text for name, text in _MEASURES.items() if COLUMNS[name][0] in shown]
    yardsticks = [text for name, text in _YARDSTICKS.items() if YARDSTICK_LABELS[name] in shown]
    paragraphs = [[*measures, _METHOD], yardsticks, [_AGREED] * ("agreed" in shown)]
    return [" ".join(sentences) for sentences in paragraphs if sentences]
