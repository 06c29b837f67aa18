"""What is kept on disk: results folders and the cache."""
