"""Runs the benchmarks of docs/performance.md: all of them, or the topics that are named."""

import importlib
import os
import platform
import sys
from pathlib import Path

# Guarded, because the benchmarks' worker processes import this module again.
if __name__ == "__main__":
    topics = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))
    if unknown := set(sys.argv[1:]) - set(topics):
        sys.exit(f"No such benchmark: {', '.join(unknown)}. There are: {', '.join(topics)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for topic in sys.argv[1:] or topics:
        print(f"\n{topic}", flush=True)
        for line in importlib.import_module(f"tests.benchmarks.{topic}").run():
            print(f"  {line}", flush=True)
