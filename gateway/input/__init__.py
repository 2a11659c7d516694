"""Makes bytes into lines, however they were saved."""
