"""Beyond the four rules: interviewer effects, integrity, quotas, and effects on the value set."""
