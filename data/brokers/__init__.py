"""Getting a supernova by name from the public alert brokers ALeRCE and Fink.

Fink's copy of the Transient Name Server gives a name's redshift, type and position, and an IAU name's ZTF and
Rubin names, which count as one SN. The photometry comes from ALeRCE's multi-survey service; failing that, for
ZTF, from its legacy service; and then from Fink.

ALeRCE's query for one object stops at ten forced points, so its query for several is used. If exactly ten
arrive all the same, Fink's are taken where it has more.

The replies wait in `DIR.checkpoint` until the files are written. After a kill or a full disk, the same
command asks only for the rest. Replies over a day old may lack a night, so they are asked for again, unless
you add `--resume`.

- HTTP 429 or 5xx, or no connection in 10 s: two more attempts: at once and after 3 s, or after the pause that
  the service asks for.
- A reply that is cut off: one more attempt.
- A pause of over 60 s is asked for: no more requests go to that service until it has passed.
- Silence for 30 s, or no end to a reply in 120 s: the request is given up.
- A reply over 32 MiB, or a redirection: refused.
- A certificate or a proxy fails: it is named. `REQUESTS_CA_BUNDLE` and `HTTPS_PROXY` are honoured.
"""
