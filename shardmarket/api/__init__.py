"""The Python API. Import its names from `shardmarket`; these modules are not public."""
