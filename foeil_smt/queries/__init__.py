"""From a user's request to a `Result`. `route.answer` shows the whole way.

`kinds` has what is special to each query, `catalogue` lists them, `requests` gets one ready,
and `explanations` and `vacuity` say what lies behind an answer.
This is the only package that asks both engines, and it imports each when it first needs it.
"""
