"""The built-in price-aware rules, written as a system so that they can be exported."""
