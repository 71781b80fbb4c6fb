"""Beyond the four rules: indicators, alerts, findings, and effects on the value set."""
