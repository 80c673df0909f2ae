"""What energy costs, what a score adds to that, and what one run saves against another."""
