"""From a user's request to a `Result`. `route.answer` shows the whole way.

`kinds` has what is special to each query, `catalogue` lists them, and `common` has what they share.
This is the only package that asks both engines, and it imports each when it first needs it.
"""
