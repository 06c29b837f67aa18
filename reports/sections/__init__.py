"""A study in; the sentences and exhibits of each part of a report out."""
