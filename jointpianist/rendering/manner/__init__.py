"""What one pianist does differently from anyone else with the same notes: measured, compared, told and played."""
