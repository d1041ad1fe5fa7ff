"""From the loose segments of a CAD drawing to one body's outline."""
