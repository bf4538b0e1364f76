package cmdline

import "strings"

// suggest returns a hint at the name that was probably meant, or nothing.
func suggest(typed, prefix string, names []string) string {
	for _, name := range names {
		if len(typed) > 1 && (strings.HasPrefix(name, typed) || strings.HasPrefix(typed, name) || oneSlipApart(typed, name)) {
			return "; did you mean " + prefix + name + "?"
		}
	}
	return ""
}

// oneSlipApart reports whether a and b differ by one letter that is added,
// missing or wrong, or by two that are swapped.
func oneSlipApart(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
