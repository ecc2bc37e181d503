"""Where bytes live: paths, URLs, stores, listings, archives, and files that appear whole or not at all."""
