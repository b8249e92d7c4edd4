about: Pohar Perme's estimate at five years, from R's relsurv 2.2; observed survival is 0.445.
values:
- sql: select survival from net_survival where time = 5
  is: 0.4887
  within: 0.01
