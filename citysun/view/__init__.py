"""The city in 3D. `city` gathers it as arrays, and `plotter` draws those with pyvista."""
