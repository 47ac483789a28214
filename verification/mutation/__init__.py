"""Mutation testing of the trusted core: each small edit of it must make a test fail. It must not import slcov_ref."""
