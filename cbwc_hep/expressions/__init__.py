"""The expression language: text is parsed, bound to a file's branches, and evaluated on columns."""
