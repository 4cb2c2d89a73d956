"""Questions asked of a web: comparisons, steady states, batches and fits."""
