"""A shard: the books of some symbols, and the rules that change them."""
