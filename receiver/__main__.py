from common.terminal.app import run_command
from receiver.command import receiver

run_command(receiver, "python -m receiver")
