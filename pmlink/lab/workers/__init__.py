"""Where batches of trials run: on this machine, or on a Dask cluster."""
