"""How much of the power is there?"""
