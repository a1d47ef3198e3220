"""The reports: one declaration for each, and the rows that a day's books give for it."""
