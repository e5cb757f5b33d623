"""The typed settings, and reading them from YAML."""
