package render

import (
	"fmt"
	"strings"
	"time"
)

// Count writes a number with its noun, which takes an s in the plural.
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Milliseconds writes a round-trip time.
func Milliseconds(seconds float64) string { return fmt.Sprintf("%.3f ms", seconds*1000) }

// Age writes a time span in its two largest units.
func Age(d time.Duration) string {
	s := int(max(d, 0).Seconds())
	switch {
	case s < 60:
		return fmt.Sprintf("%ds", s)
	case s < 3600:
		return fmt.Sprintf("%dm%02ds", s/60, s%60)
	case s < 86400:
		return fmt.Sprintf("%dh%02dm", s/3600, s%3600/60)
	}
	return fmt.Sprintf("%dd%02dh", s/86400, s%86400/3600)
}

// ago writes how long before now t was, or nothing for the zero time.
func ago(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return Age(time.Since(t)) + " ago"
}

func join[T any](values []T, separator string) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = fmt.Sprint(value)
	}
	return strings.Join(texts, separator)
}

// unlessZero writes a value, or nothing for the zero value.
func unlessZero[T comparable](value T) string {
	var zero T
	if value == zero {
		return ""
	}
	return fmt.Sprint(value)
}

func unlessNil[T any](value *T) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(*value)
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// named puts a name before a value that is not empty.
func named(name, value string) string { return when(value != "", name+" "+value) }

// list joins the parts that are not empty with commas.
func list(parts ...string) string {
	var kept []string
	for _, part := range parts {
		if part != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, ", ")
}

func verdictStyle(ok bool) Style {
	if ok {
		return Good
	}
	return Bad
}

// Verdict is the word that sums up a result.
func Verdict(ok bool) Text {
	if ok {
		return Good.Of("OK")
	}
	return Bad.Of("FAILED")
}
