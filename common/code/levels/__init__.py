"""`levels` is the compiled group list of full feedback, which costs O(1) a symbol. Start at `level_list`."""
