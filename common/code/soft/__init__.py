"""Soft decisions: sparse feedback that keeps how sure each symbol was. See docs/wire-3-arithmetic.md."""
