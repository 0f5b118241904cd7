"""Private: validated campaign files, the shard store, and the tables that are read from it."""
