package echo

import "time"

// A Timestamp is a time in the 64-bit format of NTP (RFC 5905 §6). Some peers
// put Unix time there, so a peer's timestamps are for display, not arithmetic.
type Timestamp uint64

const (
	ntpToUnix = 2208988800 // seconds from 1900 to 1970
	nanos     = uint64(time.Second)
)

// NewTimestamp returns the Timestamp of t, or 0 for the zero time.
func NewTimestamp(t time.Time) Timestamp {
	if t.IsZero() {
		return 0
	}
	// Rounding up lets Time return the same nanosecond.
	fraction := (uint64(t.Nanosecond())<<32 + nanos - 1) / nanos
	return Timestamp(uint64(t.Unix()+ntpToUnix)<<32 | fraction)
}

// Time returns ts in UTC, taken to lie between 1968 and 2104 (RFC 4330 §3), or
// the zero time for 0.
func (ts Timestamp) Time() time.Time {
	if ts == 0 {
		return time.Time{}
	}
	seconds := int64(ts >> 32)
	if seconds < 1<<31 {
		seconds += 1 << 32
	}
	return time.Unix(seconds-ntpToUnix, int64(uint64(uint32(ts))*nanos>>32)).UTC()
}
