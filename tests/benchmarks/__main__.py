"""Runs the benchmarks of docs/performance.md: all of them, or the topics that are named."""

import importlib
import os
import platform
import subprocess
import sys
from pathlib import Path

# Guarded, because the benchmarks' worker processes import this module again.
if __name__ == "__main__":
    topics = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))
    if unknown := set(sys.argv[1:]) - set(topics):
        sys.exit(f"No such benchmark: {', '.join(unknown)}. There are: {', '.join(topics)}.")
    if len(sys.argv) == 2:
        print(f"{sys.argv[1]} ({platform.system()}, {os.cpu_count()} cores)", flush=True)
        for line in importlib.import_module(f"tests.benchmarks.{sys.argv[1]}").run():
            print(f"  {line}", flush=True)
    else:  # each in a process of its own, or the memory of one would count in the next
        for topic in sys.argv[1:] or topics:
            subprocess.run([sys.executable, "-m", "tests.benchmarks", topic], check=True)
