"""This package reads and writes users' files safely: atomic writes, locks, shared appends, and spreadsheets."""
