package frr

import (
	"context"
	"net/netip"
	"regexp"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

func readISIS(ctx context.Context, show showFunc) ([]validate.Binding, error) {
	var texts [4]string
	for i, command := range []string{"show isis database detail", "show isis route prefix-sid", "show isis hostname", "show isis neighbor detail"} {
		answer, err := show(ctx, ISISD, command)
		if texts[i] = string(answer); err != nil || !strings.Contains(texts[0], "Segment Routing:") {
			return nil, err
		}
	}
	circuits, err := showJSON[isisCircuits](ctx, show, ISISD, "show isis interface detail json")
	if err != nil {
		return nil, err
	}
	db := parseISISDatabase(texts[0])
	bindings := parseISISRoutes(texts[1])
	for _, prefix := range db.nullPrefixes {
		bindings = append(bindings, bind(fec.SR(prefix.prefix, fec.ProtocolISIS), prefix.label)...)
	}
	return append(bindings, db.adjacencies(parseISISNames(texts[2]), parseISISNeighbors(texts[3]), circuits)...), nil
}

// isisRoute is a row of the route table. Further next hops leave out the
// prefix and metric:
//
//	192.0.2.13/32  30  e12  198.51.100.2   13  Swap(20013, 20013)
//	                   f12  198.51.100.10  13  Pop(20013)
var isisRoute = regexp.MustCompile(`^\s*(?:(\S+/\d+)\s+\d+\s+)?\S+\s+(\S+)\s+\S+\s+(?:(?:Pop|Swap)\((\d+)(?:, (\w+))?\))?`)

func parseISISRoutes(text string) []validate.Binding {
	var bindings []validate.Binding
	var prefix netip.Prefix
	for line := range strings.Lines(text) {
		row := isisRoute.FindStringSubmatch(line)
		if row == nil {
			continue
		}
		if row[1] != "" {
			prefix, _ = netip.ParsePrefix(row[1])
		}
		in, err := evpn.ParseLabel(row[3])
		if err != nil || !prefix.IsValid() {
			continue
		}
		out := evpn.ImplicitNull
		if row[4] == "null" {
			out = explicitNull(prefix)
		} else if row[4] != "" {
			if out, err = evpn.ParseLabel(row[4]); err != nil {
				continue
			}
		}
		nexthop, _ := netip.ParseAddr(row[2]) // "-" for this router's own prefix
		bindings = append(bindings, bind(fec.SR(prefix, fec.ProtocolISIS), in, hop{[]evpn.Label{out}, nexthop})...)
	}
	return bindings
}

// isisDatabase is what the route table lacks.
type isisDatabase struct {
	// nullPrefixes are this router's prefix SIDs that arrive under a null label.
	nullPrefixes []labelledPrefix
	// neighbors are the routers that this router's adjacency SIDs lead to.
	neighbors map[evpn.Label]fec.NodeID
	// links are the adjacencies for which other routers advertise a SID.
	links map[isisLink]bool
}

type labelledPrefix struct {
	prefix netip.Prefix
	label  evpn.Label
}

type isisLink struct {
	from string // as the LSP ID names it
	to   fec.NodeID
	ipv6 bool
}

const systemID = `((?:[0-9a-f]{4}\.){2}[0-9a-f]{4})`

var (
	isisLSP          = regexp.MustCompile(`^(\S+)\.[0-9a-f]{2}-[0-9a-f]{2}\s+(\*)?`)
	isisReachability = regexp.MustCompile(`Reachability: (?:` + systemID + `|(\S+))`)
	isisPrefixSID    = regexp.MustCompile(`SR Prefix-SID .*Flags:(.*)`)
	isisAdjacencySID = regexp.MustCompile(`Adjacency-SID: (\d+),.* F:([01])`)
	isisLANNeighbor  = regexp.MustCompile(`Neighbor-ID: ` + systemID)
	isisLANBreak     = regexp.MustCompile(`\n\s*Neighbor-ID:`)
)

func parseISISDatabase(text string) isisDatabase {
	db := isisDatabase{neighbors: map[evpn.Label]fec.NodeID{}, links: map[isisLink]bool{}}
	var (
		link   isisLink
		own    bool
		prefix netip.Prefix
	)
	// On a LAN the neighbour is named on the line after the SID.
	text = isisLANBreak.ReplaceAllString(text, " Neighbor-ID:")
	for line := range strings.Lines(text) {
		if m := isisLSP.FindStringSubmatch(line); m != nil {
			link.from, own = m[1], m[2] != ""
		} else if m := isisReachability.FindStringSubmatch(line); m != nil {
			link.to, _ = fec.ParseNodeID(m[1])
			prefix, _ = netip.ParsePrefix(m[2])
		} else if m := isisPrefixSID.FindStringSubmatch(line); m != nil && own && prefix.IsValid() {
			db.addOwnPrefix(prefix, m[1])
		} else if m := isisAdjacencySID.FindStringSubmatch(line); m != nil {
			if lan := isisLANNeighbor.FindStringSubmatch(line); lan != nil {
				link.to, _ = fec.ParseNodeID(lan[1])
			}
			link.ipv6 = m[2] == "1"
			if sid, err := evpn.ParseLabel(m[1]); err == nil && own {
				db.neighbors[sid] = link.to
			} else {
				db.links[link] = true
			}
		}
	}
	return db
}

func (db *isisDatabase) addOwnPrefix(prefix netip.Prefix, flags string) {
	switch {
	case strings.Contains(flags, "READVERTISED"): // another level's router owns it
	case strings.Contains(flags, "EXPLICIT-NULL"):
		db.nullPrefixes = append(db.nullPrefixes, labelledPrefix{prefix, explicitNull(prefix)})
	case !strings.Contains(flags, "NO-PHP"):
		db.nullPrefixes = append(db.nullPrefixes, labelledPrefix{prefix, evpn.ImplicitNull})
	}
}
