"""Internal: whole analyses, each one call: a season among earlier ones, and a hub's round."""
