"""The city in 3D, through pyvista."""
