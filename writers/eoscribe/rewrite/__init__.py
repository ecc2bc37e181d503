"""What a product remembers of its source file, and what a rewrite keeps, tells or refuses."""
