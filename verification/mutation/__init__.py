"""Mutation testing of the trusted core: each small edit of it must make a test fail."""
