"""What an end says about one of its frames, when asked on its control socket. It is always of the first cohort."""
