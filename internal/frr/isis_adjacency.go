package frr

import (
	"net/netip"
	"regexp"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/validate"
)

// isisNames are the dynamic host names, by which FRR prints LSP IDs.
type isisNames struct {
	self  fec.NodeID
	hosts map[fec.NodeID]string
}

var isisHostname = regexp.MustCompile(`(?m)^\s*(?:\d|(\*))\s+` + systemID + ` *(\S*)`)

func parseISISNames(text string) isisNames {
	names := isisNames{hosts: map[fec.NodeID]string{}}
	for _, m := range isisHostname.FindAllStringSubmatch(text, -1) {
		id, _ := fec.ParseNodeID(m[2])
		if names.hosts[id] = m[3]; m[1] != "" {
			names.self = id
		}
	}
	return names
}

// inLSPID returns a router's name, cut to the width of a system ID.
func (n isisNames) inLSPID(id fec.NodeID) string {
	if name := n.hosts[id]; name != "" {
		return name[:min(len(name), len("0000.0000.0000"))]
	}
	return id.String()
}

// isisAdjacency is a SID of this router, and the link that it stands for.
type isisAdjacency struct {
	sid     evpn.Label
	circuit string
	remote  netip.Addr
}

var (
	isisCircuit      = regexp.MustCompile(`^Interface: (\S+),.* State: (\w+)`)
	isisNeighborsSID = regexp.MustCompile(`^(IPv[46]) (?:LAN )?Adjacency-SID.*: (\d+)$`)
)

func parseISISNeighbors(text string) []isisAdjacency {
	var (
		adjacencies []isisAdjacency
		circuit     string
		addresses   map[string]netip.Addr // the neighbour's first of each family; nil unless it is up
	)
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if m := isisCircuit.FindStringSubmatch(line); m != nil {
			if circuit, addresses = m[1], nil; m[2] == "Up" {
				addresses = map[string]netip.Addr{}
			}
		} else if addr, err := netip.ParseAddr(line); err == nil && addresses != nil {
			family := "IPv6"
			if addr.Is4() {
				family = "IPv4"
			}
			if !addresses[family].IsValid() {
				addresses[family] = addr
			}
		} else if m := isisNeighborsSID.FindStringSubmatch(line); m != nil {
			if sid, err := evpn.ParseLabel(m[2]); err == nil {
				adjacencies = append(adjacencies, isisAdjacency{sid, circuit, addresses[m[1]]})
			}
		}
	}
	return adjacencies
}

type isisCircuits struct {
	Areas []struct {
		Circuits []struct {
			Interface struct {
				Name string `json:"name"`
				IPv4 struct {
					Prefix netip.Prefix `json:"ip"`
				} `json:"ip-prefix"`
				IPv6 struct {
					Prefix netip.Prefix `json:"ipv6"`
				} `json:"ipv6-link-locals"`
			} `json:"interface"`
		} `json:"circuits"`
	} `json:"areas"`
}

// localAddress returns this router's end of an adjacency.
func (c isisCircuits) localAddress(adjacency isisAdjacency) netip.Addr {
	for _, area := range c.Areas {
		for _, circuit := range area.Circuits {
			if circuit.Interface.Name != adjacency.circuit {
				continue
			}
			if adjacency.remote.Is4() {
				return circuit.Interface.IPv4.Prefix.Addr()
			}
			return circuit.Interface.IPv6.Prefix.Addr()
		}
	}
	return netip.Addr{}
}

func (db isisDatabase) adjacencies(names isisNames, own []isisAdjacency, circuits isisCircuits) []validate.Binding {
	var bindings []validate.Binding
	for _, a := range own {
		neighbor, advertised := db.neighbors[a.sid]
		if !advertised {
			continue
		}
		local := circuits.localAddress(a)
		out := fec.Adjacency{Local: local, Remote: a.remote, Advertising: names.self, Receiving: neighbor}
		bindings = append(bindings, ownAdjacency(fec.ProtocolISIS, out, a.sid)...)
		if db.links[isisLink{names.inLSPID(neighbor), names.self, a.remote.Is6()}] {
			back := fec.Adjacency{Local: a.remote, Remote: local, Advertising: neighbor, Receiving: names.self}
			bindings = append(bindings, adjacencyToUs(fec.ProtocolISIS, back)...)
		}
	}
	return bindings
}
