%YAML 1.1
---
tasks:
- &t {id: t, pickup: a, dropoff: b, latest: 0830}
- <<: *t
  ? id
  : >-
    u
