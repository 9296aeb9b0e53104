"""The product's version, and the newest file format that it reads."""

VERSION = "0.1.0"
FORMAT = 1
