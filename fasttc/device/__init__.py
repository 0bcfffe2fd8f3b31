"""Where the map is used: on a microcontroller, and as a location service."""
