"""The steps of a day as Prefect tasks: open the books, apply the rule, pass the gate, commit, publish."""
