"""Plans as pages and as files."""
