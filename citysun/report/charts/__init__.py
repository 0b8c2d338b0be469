"""The tables of `citysun.analysis` as charts in inline SVG, each with what it shows in words."""
