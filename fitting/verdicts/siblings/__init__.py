"""How does a module compare with the others of its type?"""
