"""Try a partition rule of your own: here the relaxed rule, beside the built-in one.

The command takes it too: pmlink simulate --k 32 --rule examples/own_rule.py:relaxed
"""

import pmlink


def relaxed(groups):
    """Fill S0 with the most likely messages, until it holds as near to half of the posterior as one cut allows."""
    counts, need = [0] * len(groups), 0.5
    for i, group in enumerate(groups):
        if group.posterior >= need:
            counts[i] = min(group.size, int(need / group.posterior * group.size + 0.5))
            break
        counts[i] = group.size
        need -= group.posterior
    return counts


if __name__ == "__main__":
    for result in pmlink.simulate(k=32, p=0.11, rule=[relaxed, "relaxed"], trials=500):
        print(f"{result.rule:22} rate {result.rate:.4f}, longest frame {result.max_blocklength}")
