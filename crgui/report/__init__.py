"""An analysis written out for others: a report, a workbook or a script."""
