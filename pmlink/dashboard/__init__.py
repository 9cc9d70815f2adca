"""The dashboard. `monitor` reads the link, `steering` acts on it, and `server` serves the `page` between them."""
