package input

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Duration is a time span as people type it: 2 and 0.2 are seconds; 200ms,
// 1m30s and 7d have units. It is a flag.Value, and in JSON it is read from a
// number or a string.
type Duration time.Duration

var secondsOrDays = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(d?)$`)

var spaceAtUnit = regexp.MustCompile(`\s*([a-zµ]+)\s*`)

// ParseDuration reads a Duration. It refuses a negative one.
func ParseDuration(s string) (Duration, error) {
	text := spaceAtUnit.ReplaceAllString(strings.ToLower(strings.TrimSpace(s)), "$1")
	if match := secondsOrDays.FindStringSubmatch(text); match != nil {
		unit := time.Second
		if match[3] != "" {
			unit = 24 * time.Hour
		}
		count, err := strconv.ParseFloat(match[1]+match[2], 64)
		nanoseconds := math.Round(count * float64(unit))
		if err != nil || nanoseconds >= math.MaxInt64 {
			return 0, fmt.Errorf("the duration %.40q is too long", s)
		}
		return Duration(nanoseconds), nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%.40q is not a duration: write seconds (2, 0.2) or add a unit (200ms, 5m, 24h)", s)
	}
	return Duration(d), nil
}

// Std returns d as the standard library's type.
func (d Duration) Std() time.Duration { return time.Duration(d) }

func (d Duration) String() string {
	s := d.Std().String()
	if strings.HasSuffix(s, "m0s") {
		s = strings.TrimSuffix(s, "0s")
	}
	if strings.HasSuffix(s, "h0m") {
		s = strings.TrimSuffix(s, "0m")
	}
	return s
}

// Set reads what ParseDuration reads.
func (d *Duration) Set(s string) error {
	parsed, err := ParseDuration(s)
	if err == nil {
		*d = parsed
	}
	return err
}

// MarshalText returns the form that String returns.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what ParseDuration reads.
func (d *Duration) UnmarshalText(text []byte) error { return d.Set(string(text)) }

// UnmarshalJSON reads a number of seconds, or a string as ParseDuration does.
func (d *Duration) UnmarshalJSON(data []byte) error {
	text := string(data)
	if text == "null" {
		return nil
	}
	if strings.HasPrefix(text, `"`) {
		if err := json.Unmarshal(data, &text); err != nil {
			return err
		}
	}
	return d.Set(text)
}
