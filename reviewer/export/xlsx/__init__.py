"""Sheets, tables and charts of an Excel workbook, knowing nothing of what they hold."""
