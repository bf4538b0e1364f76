package upa_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func Example() {
	// A speaker with session.Handlers{view, table} fills both from its peers.
	view := bgpview.New(bgpview.Options{})
	table := upa.New(upa.Config{ASN: 65001, RouterID: netip.MustParseAddr("198.51.100.1")}, view, nil)

	pe := netip.MustParsePrefix("192.0.2.7/32")
	if err := table.Originate(pe, time.Now()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Routes()[0].Rejection)

	err := view.Add(bgpview.Route{
		Kind: bgpview.Unicast, Route: evpn.Route{Prefix: netip.MustParsePrefix("192.0.2.0/24")},
		Path: &bgpview.Path{NextHop: netip.MustParseAddr("198.51.100.1")},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, route := range table.Resolve(pe) {
		fmt.Println(route.Prefix, "in", route.Aggregate, "is unreachable, says", route.Origin)
	}
	// Output:
	// aggregate-missing
	// 192.0.2.7/32 in 192.0.2.0/24 is unreachable, says 198.51.100.1
}
