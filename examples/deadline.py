"""Plot the frame error rate against a deadline in symbols, at which each open frame must give its best guess."""

import matplotlib.pyplot as plt
import numpy as np

import pmlink

rng = np.random.default_rng(1)
DEADLINES = np.arange(140, 301, 20)

for feedback in ("full", "sparse"):
    code = pmlink.Code(k=100, p=0.11, epsilon=1e-6, feedback=feedback)
    messages = rng.integers(0, 2, (4000, code.k))
    encoder, decoder = pmlink.BatchEncoder(code, messages), pmlink.BatchDecoder(code, len(messages))
    error_rates = []
    for deadline in DEADLINES:
        # An increment that would pass the deadline is cut short. Its rest follows once the deadline has moved on.
        while (lengths := np.minimum(decoder.lengths, deadline - decoder.symbols)).any():
            sent = encoder.increment(lengths)
            heard = sent ^ (rng.random(len(sent)) < code.p)
            decoder.receive(heard, lengths=lengths)
            encoder.feedback(heard, lengths=lengths)
        guesses, found = decoder.best_guess()
        error_rates.append(np.mean(~found | (guesses != messages).any(axis=1)))
        print(f"{feedback:6}  by {deadline} symbols  {error_rates[-1]:.4f} of the frames are wrong")
    plt.plot(DEADLINES, error_rates, "o-", label=f"{feedback} feedback")

plt.yscale("log", nonpositive="mask")  # A deadline at which no frame was wrong gets no point.
plt.title(f"k = {code.k}, p = {code.p}, {len(messages):,} frames")
plt.xlabel("Deadline (symbols)")
plt.ylabel("Frame error rate")
plt.grid()
plt.legend()
plt.savefig("deadline.png")
print("wrote deadline.png")
