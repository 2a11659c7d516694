"""The `day` totals in plain Python with heapq, checking nothing: what one would write first."""

import heapq
import sys
from collections import defaultdict


def main(path):
    books = defaultdict(list)
    commission = money = trades = shares = 0
    with open(path) as lines:
        for number, line in enumerate(lines):
            time, _, side, symbol, price, qty, life = line.split()
            time, price, qty, life = int(time), int(price[1:]), int(qty[1:]), int(life)
            sign = 1 if side == "BUY" else -1
            opposite = books[symbol, -sign]
            while qty and opposite and opposite[0][0] <= sign * price:
                maker = opposite[0]
                if maker[3] > time:
                    fill = min(qty, maker[2])
                    value = fill * abs(maker[0])
                    qty, maker[2] = qty - fill, maker[2] - fill
                    commission, money = commission + value // 100 * 2, money + value
                    trades, shares = trades + 1, shares + fill
                if maker[3] <= time or not maker[2]:
                    heapq.heappop(opposite)
            if qty and life:
                expires = time + life if life > 0 else sys.maxsize
                heapq.heappush(books[symbol, sign], [-sign * price, number, qty, expires])
    print(commission, money, trades, shares)


if __name__ == "__main__":
    main(sys.argv[1])
