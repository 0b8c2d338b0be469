"""Real Radiance, run on the same scene as citysun, and the files that it reads."""
