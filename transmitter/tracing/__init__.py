"""The text of `--trace`, which tells a frame step by step for a student of its scheme."""
