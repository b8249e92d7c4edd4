"""What the report shows of each analysis: functions from the published tables to findings and exhibits."""
