"""The plots of a run's dies: their stress, their risk, their faces and their assembly."""
