"""This package runs batches of trials, on this machine or on a Dask cluster."""
