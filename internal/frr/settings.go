package frr

import (
	"context"
	"errors"
	"strings"
)

// A Setting is a line of a BGP instance's configuration.
type Setting struct {
	// Family is the keyword of the address family that it stands in, if any.
	Family string
	Line   string
}

// TakesReports tells whether this FRR has the unreachability SAFI, and with it UPA.
func (c Client) TakesReports(ctx context.Context) (bool, error) {
	_, err := c.show(ctx, BGPD, "show bgp ipv4 unreachability json")
	if errors.Is(err, errRefused) {
		return false, nil
	}
	return err == nil, err
}

// Settings reads the running configuration of an instance, for what no JSON shows.
func (c Client) Settings(ctx context.Context, instance BGP) ([]Setting, error) {
	answer, err := c.run(ctx, BGPD, "enable", "write terminal")
	return parseSettings(string(answer), instance.Heading()), err
}

func parseSettings(config, heading string) []Setting {
	var settings []Setting
	var inside bool
	var family string
	for raw := range strings.Lines(config) {
		line := strings.TrimSpace(raw)
		keyword, opensFamily := strings.CutPrefix(line, "address-family ")
		switch {
		case line == "" || line == "!":
		case !strings.HasPrefix(raw, " "):
			name, _, _ := strings.Cut(line, " as-notation ")
			inside = name == heading
			family = ""
		case opensFamily:
			family = keyword
		case line == "exit-address-family":
			family = ""
		case inside:
			settings = append(settings, Setting{Family: family, Line: line})
		}
	}
	return settings
}
