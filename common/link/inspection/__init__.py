"""What an end says about its first cohort's frames, when it is asked on its control socket."""
