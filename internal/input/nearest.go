package input

import "strings"

// Nearest returns the known name that a mistyped one is most likely meant for.
func Nearest(name string, known []string) string {
	const longest = 64
	name = name[:min(len(name), longest)]
	nearest, least := "", 2*longest
	for _, candidate := range known {
		distance := editDistance(name, candidate)
		isPart := strings.Contains(candidate, name) || strings.Contains(name, candidate)
		if isPart && len(name) > 2 && len(candidate) > 2 {
			distance = min(distance, 2)
		}
		if distance < least {
			nearest, least = candidate, distance
		}
	}
	return nearest
}

// editDistance counts the characters to add, remove, replace or swap with
// their neighbour.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
