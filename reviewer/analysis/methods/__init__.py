"""One module per paper, written to be read beside it.

Each has `calculate(breaths, results)`. It works on many breaths at once, so every quantity is an
array with one entry per breath. `calculate.py` runs them all.

The papers take the inspired gas to hold no CO2. Here a fraction or a volume of CO2 means what lies
above the inspired level, and `breaths.pco2_of` adds that level back to give a pressure.
"""
