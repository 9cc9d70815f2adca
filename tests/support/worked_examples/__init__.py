"""The worked examples of docs/scheme-*.md, made by the real codec.

`python -m tests.support.worked_examples` writes their tables and pictures anew, and lists the sentences whose numbers
no longer hold. tests/test_worked_examples.py fails while a page differs from the codec.
"""
