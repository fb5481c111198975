"""How a recorded day ran, what advice would have said, and what it would have gained."""
