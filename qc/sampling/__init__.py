"""Who is to be interviewed: the sample draw, the quotas and the weights."""
