"""The formulas that users write in rig files and options. docs/reference/formula-language.md describes them."""
