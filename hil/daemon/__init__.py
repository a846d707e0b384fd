"""The poll loop and what a service needs around it."""
