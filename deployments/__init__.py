"""Where the flows run: finding or starting Prefect's server, and serving the schedules."""
