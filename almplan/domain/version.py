"""The product's version, the newest file format that it reads, and when it began to run."""

import time

VERSION = "0.1.0"
FORMAT = 1
IMPORTED_AT = time.time()
