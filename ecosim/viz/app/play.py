"""The tab where a student steps through the years and sets each year's effort."""

import threading
from collections.abc import Callable
from functools import partial

import solara

from ecosim.errors import InvalidValueError
from ecosim.laws.base import Domain
from ecosim.viz.app import game
from ecosim.viz.app.controls import NumberSlider, image, region, table, text
from ecosim.viz.app.hooks import use_job
from ecosim.viz.app.sliders import Slider, span
from ecosim.viz.app.study import Study, read_number

PAUSE = 0.25
"""Seconds that a year stays on the screen before the next is asked for."""
RULES = (
    "Set the coming year's effort, then step. Can you match the sole owner, "
    "who may change effort each year too?"
)


@solara.component
def Play(study: Study, visible: bool, complain: Callable[[str], None]) -> None:
    """The game. It starts again whenever the web changes."""
    fished = bool(study.web.fleets)
    job = use_job(game.rival, study.web, study.years, study.discount, enabled=visible and fished)
    if not fished:
        text("This web has no fleet, so there is no effort to choose.", "aside")
        return
    with region(job, "rival", "The sole owner is making a plan…"):
        if job.result and not job.busy:
            Game(job.result, complain).key(str(id(job.result)))


@solara.component
def Game(rival: game.Rival, complain: Callable[[str], None]) -> None:
    """The buttons, the effort sliders, and how the game stands."""
    web, years = rival.web, rival.run.years
    efforts: solara.Reactive[game.Efforts] = solara.use_reactive(())
    coming = solara.use_reactive({name: fleet.effort for name, fleet in web.fleets.items()})
    by_hand, playing = solara.use_reactive(True), solara.use_reactive(False)
    year = len(efforts.value)
    over = year == years
    turn = use_job(game.turn, rival, efforts.value, by_hand.value)
    score = use_job(game.score, rival, efforts.value, by_hand.value, enabled=over)

    def step(count: int = 1) -> None:
        efforts.value += (coming.value,) * min(count, years - len(efforts.value))

    def restart(hand: bool) -> None:
        playing.value, efforts.value, by_hand.value = False, (), hand

    def keep_playing() -> Callable[[], None]:
        timer = threading.Timer(PAUSE, step)
        if playing.value and not (turn.busy or turn.error or over):
            timer.start()
        return timer.cancel

    solara.use_effect(keep_playing, [playing.value, turn.busy, year])

    def set_effort(fleet: str, entry: str) -> bool:
        try:
            effort = read_number(entry, f'the effort of "{fleet}"')
            Domain(at_least=0).check(effort, f'the effort of "{fleet}"')
        except InvalidValueError as error:
            complain(str(error))
            return False
        complain("")
        coming.value = coming.value | {fleet: effort}
        return True

    with solara.Div(classes=["game"]):
        with solara.Div(classes=["buttons"]):
            text(f"Year {year} of {years}", "year", tag="h2")
            solara.Button("Step", on_click=step, disabled=over, classes=["go"])
            solara.Button(
                "Pause" if playing.value and not over else "Play",
                on_click=lambda: playing.set(not playing.value),
                disabled=over,
            )
            solara.Button("To the end", on_click=lambda: step(years), disabled=over)
            solara.Button("Start again", on_click=lambda: restart(by_hand.value))
            solara.Switch(label="I set the effort", value=by_hand.value, on_value=restart)
        if over:
            with region(score, "score", "Scoring…"):
                text("" if score.busy else score.result or "", "headline")
        with solara.Div(classes=["pair"]):
            with solara.Div(classes=["efforts"]):
                if by_hand.value:
                    text(RULES + (" No tax or quota binds you." if web.policies else ""), "aside")
                    for name, effort in coming.value.items():
                        slider = _effort_slider(rival, name, effort)
                        NumberSlider(slider, partial(set_effort, name)).key(name)
                else:
                    text("Boats come while there is profit, and leave after losses.", "aside")
            if turn.result:
                table(turn.result.table, "standing")
        with region(turn, "turn", ""):
            if turn.result:
                image(turn.result.picture)


def _effort_slider(rival: game.Rival, fleet: str, effort: float) -> Slider:
    # Rounded, so that the middle of the range does not give the owner's answer away.
    usual = float(f"{max(rival.web.fleets[fleet].effort, rival.run.effort[fleet].mean()):.1g}")
    unit = rival.web.units.effort
    return Slider(f"Effort of {fleet}", f"play.{fleet}", unit, effort, *span(usual, effort))
