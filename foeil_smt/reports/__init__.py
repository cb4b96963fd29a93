"""Answers out, for people: text, JUnit and sequence diagrams. Each is made from the JSON."""
