"""What is kept in Redis, and the private server that keeps it by default."""
