"""The generators of the built-in products. Each module is named like its mission's package in `products`."""
