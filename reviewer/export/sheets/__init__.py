"""The contents of the workbook, with a module for each sheet or group of sheets."""
