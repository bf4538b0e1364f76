package fec_test

import (
	"fmt"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

// Ask for the longest VPN route that covers an address, under any RD.
func Example() {
	asked := fec.VPN(evpn.RD{}, netip.MustParsePrefix("203.0.113.7/32"))
	asked.Wild = fec.FieldRD | fec.FieldPrefixLen

	rd, _ := evpn.ParseRD("65000:1")
	route := fec.VPN(rd, netip.MustParsePrefix("203.0.113.0/24"))

	fmt.Println(asked)
	fmt.Println(route)
	fmt.Println(asked.Indexable(), asked.Matches(route))
	// Output:
	// vpn-ipv4 rd=* prefix=203.0.113.7/*
	// vpn-ipv4 rd=65000:1 prefix=203.0.113.0/24
	// true true
}
