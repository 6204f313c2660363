"""One description of a curve: its noise, its waves, whether they were seen, and its timing."""
