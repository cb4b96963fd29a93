"""`explore`: a page on which a model is stepped through, served on the loopback address.

`server` guards the door, `session` answers the page through the library, and `page/` is the page.
"""
