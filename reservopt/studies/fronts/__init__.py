"""Trade-offs: the schedules that nothing beats on every one of two or three measures.

tradeoff.py  the public function
measures.py  what is traded, and the case that has those measures as its goals
search.py    the ends of the front, and then waves of points between them
spread.py    where the next points should lie
points.py    each point re-simulated, with its rate of exchange from rates.py
against.py   the standard policy and other operations, on the same measures
result.py    the public TradeOff, with exchange.py for its words and plot.py for its picture
"""

DEFAULT_POINTS, MOST_POINTS = 20, 1000
