"""The rulebook, the file formats and the storage. Nothing here reads a clock: time is an argument."""
