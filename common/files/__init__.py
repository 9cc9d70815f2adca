"""Reading and writing users' files safely: atomic writes, shared appends, and spreadsheets."""
