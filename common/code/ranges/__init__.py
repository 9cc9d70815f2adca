"""`ranges`: the group list as the paper describes it, in plain Python."""
