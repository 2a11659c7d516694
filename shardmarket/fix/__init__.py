"""FIX 4.2 and 4.4 without I/O: the codec, the session layer and the order layer."""
