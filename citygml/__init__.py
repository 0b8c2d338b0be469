"""City files in, a `CityModel` out: outward-facing polygons in local metres, with their ids."""
