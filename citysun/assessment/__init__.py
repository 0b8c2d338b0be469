"""From stored irradiance to photovoltaics and money. docs/assessment.md describes it."""
