"""One reader a format. Each module offers `open_reader(job)`."""
