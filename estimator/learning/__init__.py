"""What the trains' movements teach about the line."""
