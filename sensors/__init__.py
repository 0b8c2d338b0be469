"""Sensors on polygons and on the ground, and the table from a point there to its sensor."""
