"""x"""


class Solver: ...
