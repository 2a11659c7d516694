"""One writer a format. Each module offers `open_writer(context)`."""
