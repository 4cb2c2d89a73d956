"""What the page is given while a job runs. A stand-in for the workers answers when told to."""

import queue

import pytest

solara = pytest.importorskip("solara", reason="the app's tests need Solara")


def test_an_old_result_stands_in_for_its_own_model_alone_and_a_long_wait_is_flagged(monkeypatch):
    from ecosim.viz.app import hooks

    answers, shown = queue.SimpleQueue(), queue.SimpleQueue()
    monkeypatch.setattr(hooks.pool, "run", lambda *_: answers.get())
    monkeypatch.setattr(hooks, "SLOW", 1000)

    @solara.component
    def Page(cost, model):
        shown.put(hooks.use_job(str, cost, topic=model))
        solara.Div()

    def comes(job):
        while shown.get(timeout=60) != job:
            pass

    _, page = solara.render(Page(1, "baltic"), handle_error=False)
    try:
        answers.put("first")
        comes(hooks.Job("first", busy=False))
        page.render(Page(2, "baltic"))
        comes(hooks.Job("first"))
        monkeypatch.setattr(hooks, "SLOW", 0)
        page.render(Page(3, "barents"))
        comes(hooks.Job(None, slow=True))
    finally:
        page.close()
        for _ in range(2):
            answers.put("unwanted")
