"""From the samples that were read to the types that every later step works with.

This is the last place where a name is taken apart, or a field's kind is guessed. `domains` gives
the frame, the cells and the parts, `columns` says what each name stands for, and `description`
makes the fields.
"""
