"""Writes the results to a workbook, to CSV files and to figures.

An export of sessions starts with `plan.plan_export`, and is then written by `workbook`, `tidy` or
`figures`. The numbers all come from `reviewer.study`, and this package only lays them out.
"""
