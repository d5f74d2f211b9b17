import reservopt as ro
from reservopt.kinds import kind_of


def from_file(case, path):
    """What `simulate --schedule` gives."""
    return ro.simulate(case, **kind_of(case).read_schedule(path, case, {}, []))
