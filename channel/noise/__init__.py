"""The simulated noise: its models, its random draws, and which model holds at which symbol."""
