"""Footprints and rasters, made into buildings, terrain and shade."""
