"""The data and the templates, read side by side and cut into gathers."""
