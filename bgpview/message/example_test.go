package message_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

func Example() {
	run := message.NLRI{Family: message.IPv4Labeled, NextHop: netip.MustParseAddr("192.0.2.1")}
	run.AppendPrefix(message.PrefixRoute{Label: 16, Prefix: netip.MustParsePrefix("203.0.113.0/24")})
	wire, err := message.Append(nil, &message.Update{Reach: []message.NLRI{run}}, message.Options{})
	if err != nil {
		log.Fatal(err)
	}

	m, err := message.Parse(wire, message.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, run := range m.(*message.Update).Reach {
		for route, err := range run.Prefixes() {
			fmt.Println(run.Family, route.Prefix, route.Label, run.NextHop, err)
		}
	}
	// Output: ipv4-labeled 203.0.113.0/24 16 192.0.2.1 <nil>
}
