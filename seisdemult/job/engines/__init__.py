"""Where tasks run: local workers, a Dask cluster, or a batch queue."""
