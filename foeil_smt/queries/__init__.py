"""From a user's question to a `Result`. `answering.answer` shows the whole route.

This is the only package that sees both engines, and it imports each when it first needs it.
"""
