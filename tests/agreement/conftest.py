import pytest

collect_ignore = ["webs.py", "runs.py"]  # importing them twice would register their laws twice


@pytest.fixture(autouse=True)
def _warnings_are_expected(recwarn):
    """Warnings are recorded, not shown: the random webs draw many on purpose."""
