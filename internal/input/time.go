package input

import (
	"fmt"
	"strings"
	"time"
)

var (
	clockLayouts = []string{"15:04", time.TimeOnly}
	dateLayouts  = []string{
		time.DateOnly, "2006-01-02 15:04", time.DateTime, "2006-01-02 15:04Z07:00", "2006-01-02 15:04:05Z07:00",
	}
)

// ParseTime reads a moment: so long before now (10m), a date with or without a time, or a
// time of day (03:00), which is the last such up to latest. The zone is that of now unless one is given.
func ParseTime(s string, now, latest time.Time) (time.Time, error) {
	text := strings.ToUpper(strings.TrimSpace(s))
	if ago, err := ParseDuration(strings.TrimSuffix(strings.TrimPrefix(text, "-"), " AGO")); err == nil {
		return now.Add(-ago.Std()), nil
	}
	for _, layout := range dateLayouts {
		if moment, err := time.ParseInLocation(layout, strings.Replace(text, "T", " ", 1), now.Location()); err == nil {
			return moment, nil
		}
	}
	for _, layout := range clockLayouts {
		clock, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		year, month, day := latest.In(now.Location()).Date()
		moment := time.Date(year, month, day, clock.Hour(), clock.Minute(), clock.Second(), clock.Nanosecond(), now.Location())
		if moment.After(latest) {
			moment = moment.AddDate(0, 0, -1)
		}
		return moment, nil
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time: write 10m, 03:00, 2026-01-31 03:00 or 2026-01-31T03:00:00Z", s)
}
