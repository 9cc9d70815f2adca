"""A real modem as the channel's medium, made to look like a binary symmetric channel. See docs/modem.md.

The channel holds both ends of the modem, as a bit-error tester does:

    round ─▶ scramble ─▶ add filler ─▶ port ─▶ THE MODEM ─▶ port ─▶ line up ─▶ descramble ─▶ our own noise ─▶ round

`medium` runs that chain, and decides how long to wait. `lining_up` and `matching` are pure code that finds out which
returned symbol belongs to which sent one. Only the modules in `ports` touch a socket, a pipe or a thread.
"""
