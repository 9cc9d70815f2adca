"""How noise gets into and out of a running channel: control requests, the launcher's handover, and saving."""
