"""What people touch: the command, the HTTP API and the dashboard."""
