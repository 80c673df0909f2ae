"""Speed, memory and abuse, each measured within one run."""
