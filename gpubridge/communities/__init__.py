"""Communities, and how good they are.

`gpubridge.communities` is the function of that name, so import this package's modules with
`from gpubridge.communities.NAME import ...`.
"""
