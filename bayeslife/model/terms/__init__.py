"""The kinds of effect in a model.

To add one, implement `TermSpec` and `Term` in a file here, list it in ``design.KINDS``, and read its syntax
in `make_design`. ``tests/model/test_new_terms.py`` has whole examples.
"""
