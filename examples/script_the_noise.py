"""Turn the noise up on a live link, and watch the receiver follow it."""

import time

import pmlink

SETTLING = 200_000  # symbols; the receiver learns of a change from pilots, which are few

with pmlink.Link(endless="data", pace=200_000, p=0.02, seed=1) as link:
    for p in (0.02, 0.2, 0.05):
        symbol = link.control.set_noise(p)
        while True:
            receiver = link.control.status()["receiver"]
            if receiver and receiver.get("symbols", 0) > symbol + SETTLING and receiver["design_p"]:
                break
            time.sleep(0.1)
        print(f"p = {p} from symbol {symbol}: the receiver chose {receiver['design_p']}")
