"""The `predict` commands: from a file to gathers, through `prediction`, to a template."""
