"""The gates: one Great Expectations suite for each step, with the SQL that measures what it asserts."""
