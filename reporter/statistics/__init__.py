"""One module a statistic. They work alike in every format."""
