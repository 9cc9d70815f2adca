"""Draw results. Matplotlib is loaded only when something is drawn."""
