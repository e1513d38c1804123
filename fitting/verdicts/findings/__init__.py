"""What else is wrong with the curve?"""
