from channel.command import channel
from common.terminal.app import run_command

run_command(channel, "python -m channel")
