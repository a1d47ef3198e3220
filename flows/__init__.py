"""Prefect flows and deployments: a day, a backfill, a verification, and the schedule that starts them."""
