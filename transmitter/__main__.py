from common.terminal.app import run_command
from transmitter.command import transmitter

run_command(transmitter, "python -m transmitter")
