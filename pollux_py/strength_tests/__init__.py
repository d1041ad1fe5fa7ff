"""From measured strengths to Weibull data."""
