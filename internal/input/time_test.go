package input

import (
	"testing"
	"time"
)

func TestParseTime(t *testing.T) {
	now := time.Date(2026, 1, 31, 9, 30, 0, 0, time.FixedZone("", 3600))
	for text, want := range map[string]string{
		"10m":                       "2026-01-31T08:20:00Z",
		" -2H ":                     "2026-01-31T06:30:00Z",
		"1d ago":                    "2026-01-30T08:30:00Z",
		"3:00":                      "2026-01-31T02:00:00Z",
		"23:15:30":                  "2026-01-30T22:15:30Z",
		"2026-01-02":                "2026-01-01T23:00:00Z",
		"2026-01-02 03:00":          "2026-01-02T02:00:00Z",
		"2026-01-02t03:00:00.5z":    "2026-01-02T03:00:00.5Z",
		"2026-01-02T03:00:00-05:00": "2026-01-02T08:00:00Z",
		"":                          "",
		"25:00":                     "",
		"01/02/2026":                "",
	} {
		moment, err := ParseTime(text, now, now)
		if got := moment.UTC().Format(time.RFC3339Nano); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%q: got %s, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("03:00")
	f.Add("2026-01-02T03:00:00Z")
	f.Fuzz(func(t *testing.T, text string) {
		now := time.Unix(1e9, 0)
		if moment, err := ParseTime(text, now, now); err != nil && !moment.IsZero() {
			t.Errorf("%q gives both %s and %v", text, moment, err)
		}
	})
}
