"""The version of the product, and of the files that it reads and writes."""

VERSION = "1.1.0"
FORMAT = 1
