"""The distribution of the calls that search and minimum finding make: computed, not sampled."""
