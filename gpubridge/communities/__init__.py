"""Finding communities, judging them, and setting bridges against them. The files here serve all three.

`gpubridge.communities` is the function of that name, so import this package's modules with
`from gpubridge.communities.NAME import ...`.
"""
