"""The two ways to get a stored job to a worker: own processes, or Celery."""
