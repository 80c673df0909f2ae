"""Offline HTML pages made from results folders alone: the report of one run, and runs side by side."""
