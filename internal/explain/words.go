package explain

import (
	"fmt"
	"net/netip"
	"strings"
	"time"
)

// maxListed is how many items a sentence names.
const maxListed = 3

type router struct {
	id  netip.Addr
	asn uint32
}

// distinct keeps the first item of each router.
func distinct[T any](items []T, routerOf func(T) router) []T {
	var kept []T
	seen := map[router]bool{}
	for _, item := range items {
		if r := routerOf(item); !seen[r] {
			seen[r], kept = true, append(kept, item)
		}
	}
	return kept
}

func prefixName(prefix netip.Prefix) string {
	if prefix.IsSingleIP() {
		return prefix.Addr().String()
	}
	return prefix.String()
}

func listOf[T fmt.Stringer](items []T) string { return joinFirst(items, T.String, ", ") }

func joinFirst[T any](items []T, name func(T) string, separator string) string {
	var names []string
	for _, item := range items[:min(len(items), maxListed)] {
		names = append(names, name(item))
	}
	if more := len(items) - maxListed; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, separator)
}

// ago words an age. One below zero comes from a clock that is ahead of ours.
func ago(age time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case age < time.Second:
		return "just now"
	case age < 2*time.Minute:
		return fmt.Sprintf("%ds ago", age/time.Second)
	case age < 2*time.Hour:
		return fmt.Sprintf("%dm ago", age/time.Minute)
	case age < 2*day:
		return fmt.Sprintf("%dh ago", age/time.Hour)
	}
	return fmt.Sprintf("%dd ago", age/day)
}
