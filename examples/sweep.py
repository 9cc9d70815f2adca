"""Sweep the message size, and set the rates beside the bounds. With Matplotlib, draw them to rates.png."""

from importlib.util import find_spec

import numpy as np

from pmlink import lab

results = lab.simulate(k=[8, 16, 32, 64, 128, 256], p=0.11, epsilon=1e-3, trials=20_000, seed=1)

print("    k   rate  stop feedback")
for result in results:
    known = lab.bounds(k=result.k, p=result.p, epsilon=result.epsilon)
    print(f"{result.k:5}  {result.rate:.3f}  {result.k / known.vlf_blocklength:.3f}")

table = np.asarray(results)  # or pandas.DataFrame(results)
print(f"{table['frame_errors'].sum()} of {table['trials'].sum()} frames were wrong")

if find_spec("matplotlib"):
    lab.plot(results, "rates.png")
