def timeless(results):
    """Results with the one column that differs from run to run left out."""
    return [result._replace(seconds=0) for result in results]
