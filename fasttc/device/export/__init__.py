"""A radio map and its locator as C, for microcontrollers.

`cells` resamples and quantises a map, `costs` says what a reading costs at a place, and `twin` is the integer locator
in Python. `search` tries designs on the scans that `trials` holds out. `packing` and `source` write the C.
"""
