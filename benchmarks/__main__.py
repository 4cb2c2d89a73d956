"""Run every benchmark, each in a process of its own so that none warms up another."""

import subprocess
import sys

BENCHMARKS = """
    many_runs one_run large_web ecopath bering_sea
    optimisations long_path many_species game app feedback
    commands scaling patches coverage
"""

codes = [
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode
    for name in BENCHMARKS.split()
]
sys.exit(any(codes))
