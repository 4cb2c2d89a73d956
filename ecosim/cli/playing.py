"""The command that runs the commons game."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.progress import working

commands = typer.Typer()


@commands.command()
def game(
    model: o.Model,
    network: Annotated[
        bool, Option("--network", help="Let phones and laptops on this network join.")
    ] = False,
    solo: Annotated[bool, Option("--solo", help="Play alone, against computer teams.")] = False,
    seats: Annotated[
        int | None, Option(help="The least number of teams; by default 6. Computers fill them.")
    ] = None,
    years: Annotated[int | None, Option(help="The game's length; by default 20.")] = None,
    areas: Annotated[
        int | None, Option(help="Cut a web with no patches into 1 to 4 areas; usually 3.")
    ] = None,
    discount: Annotated[
        float | None, o.discount_option("The rate of interest and of discount; by default 0.05.")
    ] = None,
    survey_error: Annotated[
        float | None, Option(help="The survey's relative error; by default 0.2.")
    ] = None,
    seed: o.Seed = None,
    noises: o.Noises = None,
    settings: o.Settings = None,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where the game is kept; by default NAME-game.json."),
    ] = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, help="By default 8766; 0 picks one.")
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Run the commons game for a class, or play it alone."""
    from ecosim.game.room import Room
    from ecosim.game.server import check_installed, serve

    check_installed()
    web = load(model, settings, noises)
    file = save or Path(f"{o.file_stem(web.name)}-{'solo' if solo else 'game'}.json")
    chosen = o.given(
        seats=seats, years=years, areas=areas, discount=discount, survey_error=survey_error
    )
    with working("Opening the room"):
        room = Room.open(web, file, seed=seed, **chosen | o.given(automatic=solo or None))
    serve(room, port=port, network=network, solo=solo, open_browser=browser)
