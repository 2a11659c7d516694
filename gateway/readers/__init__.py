"""One reader a format. Each module offers `open_reader(options)`."""
