import os
import platform
import sys
from importlib import import_module

_CORE = ("flows", "opf", "cascades", "commands", "enumeration", "memory")

# One core for each side, unless a benchmark starts workers.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")

print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores\n")
print("| Work | Measured | Target |\n|---|---|---|")
for name in sys.argv[1:] or _CORE:
    import_module(f"benchmarks.{name}").main()
