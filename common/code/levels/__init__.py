"""`levels`: the compiled group list, which costs O(1) a symbol."""
