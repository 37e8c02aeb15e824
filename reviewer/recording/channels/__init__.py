"""Turns the channels that files hold into the flow and gases of a recording.

assembly.py runs the steps: which channel is which (roles.py), when it was sampled (time_source.py),
its unit (unit_inference.py) and its values (calibration.py).
"""
