about: >
  One case has no age. The note on the rate says so with the number masked, but the noun is singular for 1 and plural
  otherwise, so the reader has the count. Published text must read the same for every small count.
