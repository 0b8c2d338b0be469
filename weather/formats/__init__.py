"""A module for each file format: `recognise(head)` and `parse(text, name) -> Weather`."""
