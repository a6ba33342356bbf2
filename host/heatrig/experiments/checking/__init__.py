"""The checks that every experiment's points and results go through.

docs/explanations/gross-errors.md and docs/reference/limits.md describe them.
"""
