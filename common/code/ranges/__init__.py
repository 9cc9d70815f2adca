"""`ranges` is the group list as the paper describes it, in plain Python. Start at `range_list`."""
