"""The one model behind every way in.

`plan` chooses the engine, and `fitting` carries a plan out. Whatever an engine does not know of is
a wrapper round it. The wrappers nest in one order, from the outside in:

    Decoded( Reframed( Bounded( ByParts( WithCaps( engine )))))

So every option works with every engine, and no option can blend two parts.
"""
