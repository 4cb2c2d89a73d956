"""The page. All its state lives in hooks, so each browser tab has its own."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import solara

from ecosim.errors import EcosimError
from ecosim.io.modelfile import to_text
from ecosim.viz.app import jobs
from ecosim.viz.app.controls import Download, image, region, sentence, table, text
from ecosim.viz.app.hooks import Job, use_job
from ecosim.viz.app.play import Play
from ecosim.viz.app.sidebar import CATALOG, Sidebar
from ecosim.viz.app.study import Study
from ecosim.viz.app.workers import pool
from ecosim.viz.long_run import long_run, long_run_note
from ecosim.web import FoodWeb

TABS = COMPARE, WEB, PLAY = ("Compare", "Food web", "Year by year")
STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")

opening: FoodWeb | None = None
"""The web that each new tab starts with; by default, the catalog's first."""


def _first_study() -> Study:
    if opening is not None:
        return Study.of(f"{opening.name} (as opened)", opening)
    name, build = next(iter(CATALOG.items()))
    return Study.of(name, build())


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """No frame around the page."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    """The controls on the left, and the results on the right."""
    state = solara.use_reactive(solara.use_memo(_first_study, []))
    message, complain = solara.use_state("")
    tab, set_tab = solara.use_state(COMPARE)
    flexible, set_flexible = solara.use_state(False)
    study = state.value
    terms = study.web, study.years, study.discount, flexible
    compared = use_job(jobs.regimes, *terms, topic=study.source)

    def change(apply: Callable[[Study], Study]) -> bool:
        try:
            state.value = apply(state.value)
        except EcosimError as error:
            complain(str(error))
            return False
        complain("")
        return True

    with solara.Div(classes=["ecosim"]):
        solara.Title(f"ecosim: {study.web.name}")
        solara.Style(STYLE)
        Sidebar(study, change)
        with solara.Div(classes=["main"]):
            with solara.Div(classes=["top"]):
                with solara.Div(classes=["tabs"]):
                    for name in TABS:
                        chosen = ["chosen"] if name == tab else []
                        solara.Button(name, on_click=partial(set_tab, name), classes=chosen)
                Downloads(study.web, compared, complain)
            with solara.Div(classes=["message", *([] if message else ["hidden"])]):
                text(sentence(message))
                solara.Button("Dismiss", on_click=lambda: complain(""))
            # Hidden tabs stay mounted, so that a game survives a look at the others.
            panes = {name: ["pane", *([] if name == tab else ["hidden"])] for name in TABS}
            with solara.Div(classes=panes[COMPARE]):
                Regimes(compared, flexible if study.web.fleets else None, set_flexible)
                # The comparison has the processor to itself, unless it takes long.
                LongRun(study, enabled=tab == COMPARE and (compared.slow or not compared.busy))
            with solara.Div(classes=panes[WEB]):
                Diagram(study, visible=tab == WEB)
            with solara.Div(classes=panes[PLAY]):
                Play(study, tab == PLAY, complain)


@solara.component
def Regimes(job: Job, flexible: bool | None, set_flexible: Callable[[bool], None]) -> None:
    """Open access and the sole owner, side by side. With no fleet, `flexible` is None."""
    with region(job, "regimes", "Solving…"):
        text(sentence(job.result.headline) if job.result else "", "headline")
        for note in jobs.failures(job.result.comparison) if job.result else ():
            text(note, "problem")
        with solara.Div(classes=["pair"]):
            with solara.Div():
                table(job.result.table if job.result else "", "summary")
                if flexible is not None:
                    label = "Let the sole owner change effort each year"
                    solara.Switch(label=label, value=flexible, on_value=set_flexible)
                if job.result:
                    with solara.v.Html(tag="details", class_="aside"):
                        text("What this assumes", tag="summary")
                        for note in job.result.comparison.notes:
                            text(note)
            if job.result:
                image(job.result.paths)


@solara.component
def LongRun(study: Study, enabled: bool) -> None:
    """The yield curve and the phase portrait."""
    job = use_job(long_run, study.web, enabled=enabled, topic=study.source)
    with region(job, "long-run", "Finding the steady states…"):
        text("In the long run", "headline")
        text(long_run_note(study.web), "aside")
        with solara.Div(classes=["pair", "even"]):
            for picture in job.result or ():
                image(picture)


@solara.component
def Diagram(study: Study, visible: bool) -> None:
    """The food web by trophic level."""
    job = use_job(jobs.diagram, study.web, enabled=visible, topic=study.source)
    with region(job, "diagram", "Drawing…"):
        if job.result:
            image(job.result)


@solara.component
def Downloads(web: FoodWeb, job: Job, complain: Callable[[str], None]) -> None:
    """The model as it now is, and the comparison as a workbook or a report."""
    stem = re.sub(r"\W+", "_", web.name).strip("_") or "web"
    comparison = job.result.comparison if job.result and not job.busy else None

    def made_by(function: Callable[..., bytes]) -> Callable[[], bytes] | None:
        return partial(pool.run, partial(function, comparison)) if comparison else None

    with solara.Div(classes=["buttons"]):
        text("Download", "aside")
        Download("Model", f"{stem}.toml", lambda: to_text(web).encode(), complain)
        Download("Results", f"{stem}.xlsx", made_by(jobs.workbook), complain)
        Download("Report", f"{stem}.html", made_by(jobs.report), complain)
