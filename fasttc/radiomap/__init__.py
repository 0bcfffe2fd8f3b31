"""From a survey to a radio map to positions."""
