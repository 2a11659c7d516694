"""What the tests share: a naive model, random inputs, and ways to run the product."""
