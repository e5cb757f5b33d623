"""Protections against data and templates that break the assumptions of the stages."""
