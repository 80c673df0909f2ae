"""Jinja templates from which every FMU's XML is rendered."""
