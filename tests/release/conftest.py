# Searching it for doctests would import it under a second name, and register its laws twice.
collect_ignore = ["own_code.py"]
