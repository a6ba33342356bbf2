"""The Python interface: the command line's steps, with lists, DataFrames and figures in place of files."""
