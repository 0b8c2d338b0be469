"""Light transport: triangles, sensors, a sky and suns in; light at each sensor out.

Coordinates are local metres with x east, y north and z up. docs/method.md explains the method.
"""
