"""What a command gives back, and how values, tables and sentences are written for people."""
