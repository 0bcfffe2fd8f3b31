"""A radio map and its locator as C, for microcontrollers.

`levels` and `cells` make the device's map, `costs` says what a reading costs at a place, and `twin` is the integer
locator in Python. `search` has `judge` try designs on the scans that `trials` holds out. `packing` and `source` write
the C.
"""
