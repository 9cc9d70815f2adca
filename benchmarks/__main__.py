"""python -m benchmarks [NAME ...]: runs the benchmarks that are named, or else all of those listed below."""

import sys
from importlib import import_module

for name in sys.argv[1:] or (
    "lab",
    "batch",
    "link",
    "feedback",
    "soft",
    "dashboard",
    "noise_steps",
    "measured_noise",
    "log",
    "modem",
):
    for what, ratio, target, met in import_module(f"benchmarks.{name}").measure():
        verdict = f"target {target:8} {'met' if met else 'MISSED'}" if target else ""
        print(f"{ratio:9.3f} ×  {verdict:22}  {what}", flush=True)
