"""From simulated districts to a region or a nation, after Fath (2018), chapters 6 to 9.

table -> stand_ins -> stock (m²) -> potential (with factors and scenarios) -> output.
The typology stands beside that chain. Nothing outside the command line imports this package.
"""
