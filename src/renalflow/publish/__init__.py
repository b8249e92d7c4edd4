"""What readers get: the report, the workbook and CSV files, all made from one copy with its small cells hidden."""
