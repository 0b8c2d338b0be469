browser:
