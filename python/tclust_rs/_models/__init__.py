"""What every fitted model has: its columns, its labels, its explanations, and how it is saved."""
