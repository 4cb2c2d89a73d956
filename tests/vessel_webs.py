"""The textbook fishery, fished by individual vessels."""

import ecosim as es


def fishery(effort=20, tac=None, **options):
    behaviour = es.Vessels(**{"count": 200, "size": 0.5, "entry": 0.02} | options)
    web = es.catalog.gordon_schaefer().with_members(es.Fleet("fleet", effort, 2, behaviour))
    return web if tac is None else web.with_members(es.CatchQuota("tac", tac))


def vessels_of(model):
    return [agent for agent in model.agents if isinstance(agent, es.Vessel)]
