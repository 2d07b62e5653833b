"""What a user asks of a model: one typed record for each study.

Flags, Python arguments and rows of the Question sheet all become `Entry`s. A record's fields
declare its options, and from those come the command, the sheet's rows and the checks.
"""
