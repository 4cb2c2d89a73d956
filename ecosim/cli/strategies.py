"""Commands about decisions under noise: the best feedback rule, and strategy evaluation."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import ecosim as es
from ecosim.analysis.mse import StrategyEvaluation
from ecosim.analysis.mse.result import MEASURES, as_percentages
from ecosim.cli import options as o
from ecosim.cli.models import load
from ecosim.cli.results import Tables, deliver
from ecosim.cli.terminal import cell, say, show_table
from ecosim.cli.units import with_units
from ecosim.errors import DuplicateNameError, InvalidValueError, UnknownNameError, unknown_name
from ecosim.formatting import plural
from ecosim.io.modelfile.decode import decode_policy
from ecosim.progress import working
from ecosim.web.paths import objective_unit

commands = typer.Typer()
RULE_HELP = (
    "as-given, no-fishing, msy, mey, feedback, effort:FLEET=20, a model file's policies, or a "
    "policy such as HarvestControlRule:rate=0.2,trigger=500. Put NAME= before any to name it."
)


@commands.command()
def feedback(
    model: o.Model,
    years: o.Years = 100,
    discount: o.Discount = 0.035,
    instrument: Annotated[str, Option(metavar="effort|quota", help="What is set.")] = "effort",
    game: Annotated[bool, Option("--game", help="Find the fleets' feedback Nash rules.")] = False,
    objective: Annotated[str | None, Option(metavar="net_value|profit|yield|utility")] = None,
    max_effort: o.MaxEffort = None,
    min_biomass: o.MinBiomass = None,
    max_risk: Annotated[
        float | None, Option(help="The share of runs that may breach a floor.")
    ] = None,
    method: Annotated[str | None, Option(metavar="grid|tuned")] = None,
    grid: Annotated[int | None, Option(help="The points along each axis of the grid.")] = None,
    observe: Annotated[
        list[str] | None, Option(metavar="PATH", help="What the rule reads, such as cod.biomass.")
    ] = None,
    iterations: Annotated[int | None, Option(help="The steps of policy search.")] = None,
    runs: Annotated[int | None, Option(help="The fresh runs that measure its value.")] = None,
    seed: o.Seed = 0,
    noises: o.Noises = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Find the best harvest rule under noise. With --out, model.toml has the rule in it."""
    with working("Finding a rule"):
        web = load(model, settings, noises)
        shared = o.given(
            instrument=instrument,
            max_effort=o.limit(max_effort, "--max-effort"),
            grid=grid,
            runs=runs,
            seed=seed,
        )
        owners = o.given(
            objective=objective,
            min_biomass=o.numbers(min_biomass, "--min-biomass"),
            max_risk=max_risk,
            method=method,
            observe=observe,
            iterations=iterations,
        )
        o.refuse(owners if game else (), "--game")
        kind = es.FeedbackNash if game else es.Feedback
        best = kind(years, discount, **shared, **owners).solve(web)

    def show() -> None:
        unit = objective_unit(web.units, best.objective)
        span = plural(years, "year")
        say(f"{web.name}: present value {cell(best.value)} ({unit}) over {span}", style="bold")
        for note in best.notes:
            say(note)
        show_table(with_units(best.table, web), "An average year")
        show_table(
            best.decisions.reset_index("level"), "The rule, with all else at its usual level"
        )

    facts = {name: getattr(best, name) for name in ("value", "standard_error", "risk", "method")}
    result = Tables(best.tables(), best.run.web, seed, drawn=best)
    deliver(result, show, as_json, out, **facts, converged=best.converged)


@commands.command()
def mse(
    models: Annotated[
        list[str], Argument(metavar="MODEL...", help="The plausible webs. " + o.MODEL_HELP)
    ],
    rule: Annotated[
        list[str] | None,
        Option("--rule", metavar="RULE", help=RULE_HELP + " By default, the first five."),
    ] = None,
    years: o.Years = 50,
    discount: o.Discount = 0.035,
    runs: Annotated[int, Option(help="The Monte Carlo runs of each rule on each web.")] = 1000,
    limit: Annotated[
        list[str] | None,
        Option(metavar="SPECIES=MASS", help="What is too low. By default, half of Bmsy."),
    ] = None,
    seed: o.Seed = None,
    noises: o.Noises = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Test harvest rules by management strategy evaluation. --out saves both figures."""
    with working("Evaluating strategies"):
        webs = {model: load(model, settings, noises) for model in models}
        rules: dict[str, Any] = {}
        for text in rule or ["as-given", "no-fishing", "msy", "mey", "feedback"]:
            name, chosen = _rule(text, webs[models[0]], years, discount)
            if name in rules:
                raise DuplicateNameError(f'two rules are called "{name}". Put NAME= before one.')
            rules[name] = chosen
        limits = o.numbers(limit, "--limit") or None
        result = es.evaluate_strategies(
            webs, rules, years, runs, seed, discount=discount, limits=limits
        )
    views = {} if result.kobe.empty else {"kobe.png": (result, "kobe")}
    deliver(result, lambda: _show(result), as_json, out, views=views, years=years, runs=runs)


def _rule(text: str, web: es.FoodWeb, years: int, discount: float) -> tuple[str, Any]:
    """The name of a `--rule`, and what it stands for."""
    name, _, given = text.partition("=")
    if not given or ":" in name or Path(text).is_file():
        name = given = text
    built_in = {
        "as-given": [],
        "no-fishing": dict.fromkeys(web.fleets, 0.0),
        "msy": es.MSY(),
        "mey": es.MEY(discount),
        "feedback": es.Feedback(years, discount, runs=200),
    }
    if given.lower() in built_in:
        return name, built_in[given.lower()]
    if Path(given).suffix in (".toml", ".json") or Path(given).is_file():
        if not (policies := list(es.load(given).policies.values())):
            raise InvalidValueError(f'--rule "{given}" holds no policy.')
        return name, policies
    kind, colon, listed = given.partition(":")
    if not colon:
        raise UnknownNameError(f"{unknown_name('rule', given, built_in)} A rule is {RULE_HELP}")
    if kind == "effort":
        return name, o.numbers(listed.split(","), "--rule effort:")
    fields = {key: _field(v) for key, v in o.pairs(listed.split(","), f"--rule {kind}:").items()}
    return name, decode_policy("rule", kind, fields, f'--rule "{text}"')


def _field(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _show(result: StrategyEvaluation) -> None:
    units = result.web.units
    headings = {"yield": f"yield\n({units.mass}/year)", "value": f"value\n({units.money})"}
    say(result._title(), style="bold")
    tables = {web: result.table.loc[web, MEASURES] for web in result.table.index.unique("web")}
    if len(tables) > 1:
        tables["Over all webs"] = result.summary.rename_axis("rule")
    for title, table in tables.items():
        show_table(as_percentages(table).rename(columns=headings), title, most=None)
    say()
    for note in result.notes:
        say(note)
